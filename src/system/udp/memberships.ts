import { readFileSync } from 'node:fs';
import { endianness } from 'node:os';
import type { Address } from '../../address/address.js';

/**
 * An `IsMember` tells whether this machine has joined a group on an interface. It answers false on a system that does
 * not list its groups.
 */
export type IsMember = (name: string, group: Address) => boolean;

/**
 * Reads Linux's current list of joined groups. An interface that is created again, or comes back from another
 * namespace, has lost its groups. Only this list shows the loss: the interface may have the same name, address and
 * index, and the socket that joined is told nothing.
 */
export function memberships(): IsMember {
  const all = new Set<string>();
  let device = '';
  for (const line of linesOf('igmp')) {
    device = /^\d+\s+([^\s:]+)/.exec(line)?.[1] ?? device;
    const hex = /^\s+([0-9A-F]{8})\s/.exec(line)?.[1];
    if (hex) all.add(`${device} ${Buffer.from(hex, 'hex')[`readUInt32${endianness()}`]().toString(16)}`);
  }
  for (const line of linesOf('igmp6')) all.add(line.split(/\s+/).slice(1, 3).join(' '));
  // An address with a label, such as eth0:1, is on eth0.
  return (name, group) => all.has(`${name.split(':')[0]} ${group.toString(16)}`);
}

function linesOf(file: string): string[] {
  try {
    return readFileSync(`/proc/self/net/${file}`, 'utf8').split('\n');
  } catch {
    return [];
  }
}
