// Works out how many distinct senders are behind the reports about one group. Reports that could be of the same
// sender count as one, since false alarms teach operators to ignore conflicts.
import type { Address } from '../address/address.js';
import type { Statement, Witness } from './sighting.js';

/** All the witnesses of one sender, with the most detailed first. */
export type Sender = readonly [Witness, ...Witness[]];

/**
 * Whether a group is source-specific: in 232/8 or ff3x::/96 (RFC 4607 §1). Each source has its own channel on such a
 * group, so two sources do not conflict.
 */
export function isSourceSpecific(address: Address): boolean {
  if (typeof address === 'number') return address >>> 24 === 232;
  return address >> 116n === 0xff3n && BigInt.asUintN(80, address >> 32n) === 0n;
}

/**
 * Whether a witness's source may be only its SAP announcer. An announcement without a source filter gets the
 * announcer's address as its source, though the announcer may speak for another host.
 */
export function mayBeProxy({ source, statement: { via, reporter } }: Witness): boolean {
  return via === 'sap' && source === reporter;
}

export function grouped<Key, T>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, [T, ...T[]]> {
  const groups = new Map<Key, [T, ...T[]]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

/**
 * Sorts witnesses into senders. The legs of one statement are one sender, and so are statements with a source in
 * common, except that NMOS senders are always distinct. A SAP or API statement without a source could describe any
 * sender, and so adds none.
 */
export function sendersOf(witnesses: readonly Witness[]): Sender[] {
  const isNmos = ([{ statement }]: Sender): boolean => statement.via === 'nmos';
  // One NMOS sender may be listed under two devices for a while.
  const statements = grouped(witnesses, ({ statement }): Statement | string =>
    statement.via === 'nmos' ? statement.key : statement,
  );
  const senders: [Witness, ...Witness[]][] = [];
  const bySource = new Map<string | undefined, Witness[]>();
  const byNmosName = new Map<string | undefined, Witness[]>();
  const byNmosHost = new Map<string | undefined, Witness[]>();
  /** The NMOS senders that report no source. Each may be the same sender that SAP or the API reports with a source. */
  const unplaced: Witness[][] = [];
  const inOrder = [...statements.values()].sort(
    (a, b) => Number(isNmos(b)) - Number(isNmos(a)) || b.length - a.length,
  );
  for (const legs of inOrder) {
    const sources = legs.flatMap(({ source }) => source ?? []);
    if (sources.length === 0 && !isNmos(legs)) continue;
    const [first] = legs;
    if (isNmos(legs)) {
      if (first.name) byNmosName.set(first.name, legs);
      for (const { source } of first.statement.entries) byNmosHost.set(source, legs);
    }
    // A device sends the SAP announcement for both legs of a pair from one leg's address, so the announcement is
    // matched to an NMOS sender by its name or by the source of any leg.
    const spokenFor = mayBeProxy(first)
      ? (byNmosName.get(first.name) ?? byNmosHost.get(first.source))
      : undefined;
    const same = isNmos(legs)
      ? undefined
      : (sources.map((source) => bySource.get(source)).find(Boolean) ?? spokenFor ?? unplaced.pop());
    if (same) same.push(...legs);
    else senders.push(legs);
    if (sources.length === 0) unplaced.push(legs);
    for (const source of sources) if (!bySource.has(source)) bySource.set(source, same ?? legs);
  }
  return senders;
}
