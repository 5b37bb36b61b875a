// What a search asks of a lease. Most leases fail, and are turned down without unpacking their details.
import type { Address } from '../../address/address.js';
import { parseStreamUrl } from '../../address/stream-url.js';
import { formatAddress } from '../../address/text.js';
import { detailsOf } from '../../leases/details.js';
import type { Lease } from '../../leases/lease.js';
import { fold, Needle } from './text.js';

const MAX_HEADS = 4096;

export type Filter = (lease: Lease) => boolean;

/** An escape, or a space at the end of a string: either hides a label from a search for its packed form. */
const IRREGULAR = /\\|"\s|\s"/;

export function hasText(text: string): Filter {
  const needle = new Needle(text);
  const group = parseStreamUrl(text)?.address;
  const isPart = partOfAddress(needle.folded);
  return ({ id, name, client, addresses, details }) =>
    needle.isIn(name) ||
    needle.isInStringsOf(details) ||
    needle.isIn(client) ||
    id === needle.folded ||
    (isPart !== undefined && addresses.some(isPart)) ||
    (group !== undefined && addresses.includes(group));
}

/** `text` is KEY=VALUE or KEY. A stream's label counts as its lease's. */
export function hasLabel(text: string): Filter {
  const [, key = '', value] = (/^([^=]*)(?:=(.*))?$/s.exec(text) ?? []).map((part) => part && fold(part));
  const [inKey, inValue] = [key, value].map((part) => (part ? new Needle(part) : undefined));
  const fits = ([ownKey, ownValue]: [string, string]): boolean =>
    fold(ownKey) === key && (value === undefined || fold(ownValue) === value);
  const pair = new Needle(`${JSON.stringify(key)}:${value === undefined ? '' : JSON.stringify(value)}`);
  return (lease) => {
    const { details } = lease;
    if (details === undefined) return false;
    const mayFit =
      pair.isIn(details) ||
      (IRREGULAR.test(details) && [inKey, inValue].every((part) => part?.isInStringsOf(details) ?? true));
    if (!mayFit) return false;
    const { labels, streams } = detailsOf(lease);
    return [labels, ...streams.map((stream) => stream.labels)].some((all) => Object.entries(all).some(fits));
  };
}

/** Undefined if `text` can be part of no address. */
function partOfAddress(text: string): ((address: Address) => boolean) | undefined {
  const inIpv4 = /^[\d.]{1,15}$/.test(text) ? partOfIpv4(text) : undefined;
  const inIpv6 = /^[\da-f:]{1,39}$/.test(text) ? partOfIpv6(text) : undefined;
  if (!inIpv4 && !inIpv6) return undefined;
  return (address) => (typeof address === 'number' ? inIpv4?.(address) : inIpv6?.(address)) ?? false;
}

/** Spelling is slow, and most addresses differ from others only in their last 16 bits. */
function partOfIpv6(text: string): (address: bigint) => boolean {
  const heads = new Map<bigint, string>();
  return (address) => {
    const key = address >> 16n;
    const tail = Number(address & 0xffffn).toString(16);
    // A last group of zero may become part of "::".
    if (tail === '0') return formatAddress(address).includes(text);
    let head = heads.get(key);
    if (head === undefined) {
      head = formatAddress(address).slice(0, -tail.length);
      if (heads.size < MAX_HEADS) heads.set(key, head);
    }
    return (head + tail).includes(text);
  };
}

/** Goes by the octets, which is several times quicker than to spell each address. */
function partOfIpv4(text: string): (address: number) => boolean {
  const parts = text.split('.');
  const fitting = parts.map((part, index) => {
    const pattern = new RegExp(`${index > 0 ? '^' : ''}${part}${index < parts.length - 1 ? '$' : ''}`);
    return Array.from({ length: 256 }, (_, octet) => pattern.test(String(octet)));
  });
  return (address) => {
    for (let start = 0; start + parts.length <= 4; start++) {
      let index = 0;
      while (fitting[index]?.[(address >>> (24 - 8 * (start + index))) & 255]) index++;
      if (index === parts.length) return true;
    }
    return false;
  };
}
