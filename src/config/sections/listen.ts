import { MASC_PORT } from '../../masc/settings.js';
import type { Endpoint } from '../hosts.js';
import { endpoint, isIPv6, isLoopback, isWildcard, zoneOf } from '../hosts.js';
import type { Draft, Report } from '../yaml/read.js';
import { oneOrMore } from '../yaml/shapes.js';

export const listenSchema = oneOrMore(endpoint(MASC_PORT)).prefault('*');

export function checkListen(listen: Draft<Endpoint[]>, report: Report): void {
  if (listen.length === 0) report([], 'expected at least one address; leave the key out for every address');
  for (const [index, one] of listen.entries()) {
    const clashes = (other: Endpoint | undefined, at: number): boolean =>
      at < index && !!one && other?.port === one.port && (includes(one, other) || includes(other, one));
    if (listen.some(clashes))
      report([index], 'expected each address and port once, but an earlier item overlaps this one');
  }
}

function includes({ host: outer }: Endpoint, { host: inner }: Endpoint): boolean {
  if (outer === undefined || outer === inner) return true;
  return inner !== undefined && isWildcard(outer) && isIPv6(outer) === isIPv6(inner);
}

/**
 * Picks the listen address from which to connect to a peer, because the peer knows this node by that address. Returns
 * undefined if the kernel should choose.
 */
export function sourceFor(peer: string, listen: readonly Endpoint[]): string | undefined {
  const usable = listen.flatMap(({ host }) =>
    host && !isWildcard(host) && isIPv6(host) === isIPv6(peer) && zoneOf(host) === zoneOf(peer) ? [host] : [],
  );
  const open = listen.some((one) => includes(one, { host: peer, port: 0 }) && one.host !== peer);
  return usable.find((host) => isLoopback(host) === isLoopback(peer)) ?? (open ? undefined : usable[0]);
}
