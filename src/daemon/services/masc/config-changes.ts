import { isDeepStrictEqual } from 'node:util';
import type { Prefix } from '../../../address/prefix.js';
import { formatDomain, formatPrefix } from '../../../address/text.js';
import { addressesWithin } from '../../../address/words.js';
import type { Config } from '../../../config/config.js';
import type { Demand, PeerSettings, Timers } from '../../../masc/settings.js';
import { formatDuration } from '../../../time/duration.js';
import { keyOf } from '../../host/config-changes.js';

/** Describes how two configs differ in their top-level keys, timers and peers. Keys are spelt as in the config file. */
export function describeChanges(old: Config, next: Config): string[] {
  const [a, b] = [old.masc, next.masc];
  const prefixes = (list: readonly Prefix[]): string[] => list.map(formatPrefix);
  const timers = (Object.keys(a.timers) as (keyof Timers)[]).filter((key) => a.timers[key] !== b.timers[key]);
  return [
    ...listChanges('pool', prefixes(a.pools), prefixes(b.pools)),
    ...listChanges('demand for', a.demand.map(demandText), b.demand.map(demandText)),
    ...listChanges('exclude', prefixes(a.exclude), prefixes(b.exclude)),
    ...listChanges('former parent', a.formerParents.map(formatDomain), b.formerParents.map(formatDomain)),
    ...(a.winBy === b.winBy ? [] : [`win-by is now ${b.winBy}`]),
    ...(a.clashResolution === b.clashResolution ? [] : [`clash-resolution is now ${b.clashResolution}`]),
    ...(old.logLevel === next.logLevel ? [] : [`log-level is now ${next.logLevel}`]),
    ...timers.map((key) => `${keyOf(key)} is now ${formatDuration(b.timers[key])}`),
    ...peerChanges(old, next),
    ...(old.logFormat === next.logFormat ? [] : [`log-format is now ${next.logFormat}`]),
  ];
}

function peerChanges(old: Config, next: Config): string[] {
  const before = new Map(old.masc.peers.map((peer) => [peer.address, peer]));
  const changed = next.masc.peers.flatMap((peer) => {
    const { address } = peer;
    const was = before.get(address);
    if (!was) return [];
    const keys = (Object.keys({ ...was, ...peer }) as (keyof PeerSettings)[])
      .filter((key) => !isDeepStrictEqual(was[key], peer[key]))
      .map(keyOf);
    if (old.localAddresses.get(address) !== next.localAddresses.get(address)) keys.push('local-address');
    return keys.length > 0 ? [`changed ${keys.join(', ')} of peer ${address}`] : [];
  });
  return [
    ...listChanges(
      'peer',
      [...before.keys()],
      next.masc.peers.map(({ address }) => address),
    ),
    ...changed,
  ];
}

/**
 * Describes the items that were removed from a list or added to it. A change of order is ignored, but a second copy of
 * an item counts as an addition.
 */
function listChanges(noun: string, old: readonly string[], next: readonly string[]): string[] {
  const removed = [...old];
  const added = next.filter((item) => {
    const index = removed.indexOf(item);
    if (index >= 0) removed.splice(index, 1);
    return index < 0;
  });
  return [
    ...removed.map((item) => `removed ${noun} ${item}`),
    ...added.map((item) => `added ${noun} ${item}`),
  ];
}

function demandText(demand: Demand): string {
  const what =
    'prefix' in demand
      ? formatPrefix(demand.prefix)
      : addressesWithin(demand.addresses, formatPrefix(demand.within));
  return demand.purpose === 'children' ? `${what} (children)` : what;
}
