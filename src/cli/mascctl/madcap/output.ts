import { formatAddress } from '../../../address/text.js';
import type { LeaseJson, ScopeJson } from '../../../api/types.js';
import type { Reply } from '../../../madcap/client/client.js';
import { addressesIn, countIn } from '../../../madcap/wire/blocks.js';
import type { Seconds } from '../../../time/clock.js';
import { timeJson } from '../../../time/json.js';
import { Failure } from '../../program.js';
import { columns, table } from '../../table.js';
import { leaseRows } from '../show/leases.js';
import { insideText } from '../show/scopes.js';
import { serverText } from './flags.js';

interface MadcapLeaseJson extends LeaseJson {
  readonly scope: string;
  readonly server: string;
}

interface MadcapScopeJson extends Omit<ScopeJson, 'source' | 'zone'> {
  readonly servers: string[];
}

export function leaseJson({ message, from, askedAt }: Reply): MadcapLeaseJson {
  const { addressRanges = [], leaseTime = 0, startTime, currentTime = 0 } = message;
  const start = startTime ?? Math.floor(askedAt);
  const count = countIn(addressRanges);
  if (count === 0 || count > 0xffff)
    throw new Failure(`${serverText(from)} sent an ACK with ${count} addresses, which no request asks for`);
  const addresses = addressesIn(addressRanges).map(formatAddress);
  return {
    id: message.leaseIdentifier ?? '',
    name: null,
    addresses,
    start: timeJson(start),
    expires: timeJson(start + leaseTime),
    state: startTime !== undefined && startTime > currentTime ? 'future' : 'active',
    keep: false,
    labels: {},
    streams: addresses.map((address) => ({ name: null, address, labels: {} })),
    scope: formatAddress(message.multicastScope ?? 0),
    server: serverText(from),
  };
}

export function leaseText(lease: MadcapLeaseJson, now: Seconds): string {
  return columns([...leaseRows(lease, now), ['Scope', lease.scope], ['Server', lease.server]]);
}

/**
 * Merges the scope lists of all replies. A scope that several servers describe identically is listed once,
 * with all those servers.
 */
export function scopesJson(replies: readonly Reply[]): MadcapScopeJson[] {
  const scopes = new Map<string, MadcapScopeJson>();
  for (const { message, from } of replies) {
    const { multicastScopeList: list = [], nestingState } = message;
    const nesting = nestingState?.length === list.length ? nestingState : [];
    for (const [index, { first, last, ttl, names }] of list.entries()) {
      const defaultFirst = names.toSorted((a, b) => Number(b.isDefault) - Number(a.isDefault));
      const scope = {
        first: formatAddress(first),
        last: formatAddress(last),
        names: Object.fromEntries(defaultFirst.map(({ language, name }) => [language, name])),
        ttl,
        inside: list
          .filter((_, outer) => outer !== index && nesting[index]?.[outer])
          .map((outer) => formatAddress(outer.first)),
      };
      const key = JSON.stringify(scope);
      scopes.set(key, { ...scope, servers: [...(scopes.get(key)?.servers ?? []), serverText(from)].sort() });
    }
  }
  return [...scopes.values()];
}

export function scopesText(scopes: readonly MadcapScopeJson[]): string {
  if (scopes.length === 0) return 'No scopes of this address family. -6 picks IPv6.';
  return table(
    ['RANGE', 'NAMES', 'TTL', 'INSIDE', 'SERVERS'],
    scopes.map(({ first, last, names, ttl, inside, servers }) => [
      `${first}-${last}`,
      Object.values(names).join(', '),
      ttl,
      insideText(inside, scopes),
      servers.join(', '),
    ]),
  );
}

/**
 * Formats JSON with DEL and the C1 control characters escaped, which `JSON.stringify` leaves as they are.
 * Scope names come from a server, and must not be able to control the terminal.
 */
export function jsonText(data: unknown): string {
  return JSON.stringify(data, undefined, 2).replace(
    /[\x7f-\x9f]/g,
    (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}
