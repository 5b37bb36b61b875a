import { printable } from '../../../address/printable.js';
import type { HolderJson, LapsedJson, LeaseJson, LookupJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { columns, type Row, table } from '../../table.js';
import { addressText, leaseRows } from './leases.js';
import { SIGHTINGS } from './sightings.js';
import { streamTable } from './streams.js';
import { ago, source, timeLeft } from './words.js';

export function render(found: LookupJson, now: Seconds): string {
  const { address, lease, leasable, holders, pending, peers, sightings = [], lapsed = [] } = found;
  const sections = lease ? leased(found, lease, now) : [];
  if (!lease && found.untrusted)
    sections.push(
      `${address} has no lease here, but may be in use: leases may be missing. See "mascctl show status".`,
    );
  else if (!lease && leasable) sections.push(`${address} is not leased by this node, and could be.`);
  sections.push(...lapsed.map((each) => keptFor(address, each, now)));
  // An address that is leased from `leases.ranges` has no MASC holder, so the line about its holder is left
  // out.
  if (sections.length === 0 || holders.length > 0) sections.push(headline(found, now));
  if (holders.length > 1 || pending.length > 0) {
    const rows = [...holders.map(row('held')), ...pending.map(row('pending'))];
    sections.push(table(['PREFIX', 'STATE', 'DOMAIN', 'ROLE', 'FROM', 'SINCE', 'UNTIL'], rows));
  }
  if (sightings.length > 0) {
    const rows = sightings.flatMap((sighting) => SIGHTINGS.rows(sighting, now));
    sections.push(`It is seen in use:\n${table(SIGHTINGS.headings, rows)}`);
  }
  if (peers.established < peers.configured) {
    sections.push(
      `This may be out of date: ${peers.established} of ${peers.configured} peers are established.`,
    );
  }
  return sections.join('\n\n');
}

function leased(found: LookupJson, lease: LeaseJson, now: Seconds): string[] {
  const { address, port, source: from, name, streams = lease.streams ?? [], otherLeases = [], more } = found;
  const groups = [...new Set(streams.map((stream) => stream.address))];
  const lines = [
    name === undefined ? `${address} is leased.` : `"${printable(name)}" is on ${addressText(groups)}.`,
  ];
  if (streams.length === 0 && (port ?? from) !== undefined) {
    const asked = [port !== undefined && `port ${port}`, from !== undefined && `source ${from}`];
    lines.push(`None of its streams has ${asked.filter(Boolean).join(' and ')}.`);
  }
  const rows = columns(leaseRows(lease, now));
  // The lease's details list all its streams. The matching streams get their own table only if they are not
  // exactly the streams of that one lease.
  if (streams.length === 0 || (otherLeases.length === 0 && streams.length === lease.streams.length))
    return [[...lines, rows].join('\n')];
  return [
    [...lines, streamTable(streams)].join('\n'),
    rows,
    ...otherLeases.map((other) => columns(leaseRows(other, now))),
    ...(more ? ['More leases have that name; "mascctl show leases NAME" lists them all.'] : []),
  ];
}

function keptFor(address: string, { prefix, domain, role, since }: LapsedJson, now: Seconds): string {
  const advice =
    role === 'internal'
      ? 'This domain claims it again if it is still in use.'
      : `It may still be in use there. If that domain is gone for good, free it with "mascctl forget ${domain}".`;
  return [
    `${address} has lapsed, and is kept for ${whoIs(domain, role)}.`,
    columns([
      ['Prefix', prefix],
      ['Ran out', `${since} (${ago(since, now)})`],
    ]),
    advice,
  ].join('\n');
}

function whoIs(domain: HolderJson['domain'], role: HolderJson['role']): string {
  return role === 'internal' ? `this domain, ${domain}` : `domain ${domain}, a ${role}`;
}

function headline(found: LookupJson, now: Seconds): string {
  const { address, holder, clashing } = found;
  if (clashing.length > 0) return `${address} is in a clash: domains ${clashing.join(' and ')} each hold it.`;
  return holder ? answer(address, holder, now) : nobody(found);
}

function answer(address: string, holder: HolderJson, now: Seconds): string {
  const { prefix, domain, role, node, since, expires, deprecated, parent } = holder;
  const details = columns([
    ['Prefix', prefix + (deprecated ? ' (deprecated: it will not be renewed)' : '')],
    ['Node', node],
    ['Since', `${since} (claimed or last renewed)`],
    ['Until', `${expires} (${timeLeft(expires, now)} left)`],
    ['Parent', parentOf(holder)],
  ]);
  const isLocal = parent === domain;
  const lines = [`${address} is held by ${whoIs(domain, role)}${isLocal ? ', for local use' : ''}.`, details];
  if (isLocal) return lines.join('\n');
  if (role === 'parent') lines.push('This node knows of no child of that domain that holds it.');
  else if (role !== 'internal')
    lines.push('If that domain has passed it on to a child, its own nodes can tell.');
  return lines.join('\n');
}

function parentOf({ parent, domain }: HolderJson): string {
  if (parent === undefined) return 'not visible from here';
  if (parent === 0) return 'none: it comes from a top-level pool';
  return parent === domain ? `${parent} (its own managed space)` : String(parent);
}

function nobody({ address, pool }: LookupJson): string {
  if (pool) return `Nobody holds ${address}, as far as this node has heard. It lies in the pool ${pool}.`;
  return (
    `This node knows of no holder of ${address}.\n` +
    "It sees only its own pools and its parents' space, and the address lies outside them; ask a node higher up."
  );
}

function row(state: string): (holder: HolderJson) => Row {
  return ({ prefix, deprecated, domain, role, parent, since, expires }) => [
    prefix,
    state + (deprecated ? ', deprecated' : ''),
    domain,
    role === 'internal' ? 'this domain' : role,
    parent === undefined ? '-' : source(parent),
    since,
    expires,
  ];
}
