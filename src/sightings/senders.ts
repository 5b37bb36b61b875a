// Works out how many distinct senders are behind the reports about one group. Reports that could be of the same
// sender count as one, since false alarms teach operators to ignore conflicts.
import type { Address } from '../address/address.js';
import type { Statement, Witness } from './sighting.js';

/** All the reported streams that belong to one sender, with those of the most detailed report first. */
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
 * Whether a reported stream's source may be just the host that announced it by SAP, and not its real sender. An
 * announcement without a source filter gets the announcer's address as its source, though the announcer may speak for
 * another host.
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
 * Groups reported streams (witnesses) by sender. The streams of one report, such as one SAP announcement, have one
 * sender. So have reports with a source in common, except that NMOS senders are always distinct. A SAP or API report
 * without a source could describe any sender, and so adds none.
 */
export function sendersOf(witnesses: readonly Witness[]): Sender[] {
  const isNmos = ([{ statement }]: Sender): boolean => statement.via === 'nmos';
  // NMOS reports are grouped by the sender's ID, since one sender may be listed under two devices for a while.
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
    // A device announces both streams of an ST 2022-7 pair by SAP from the address of just one. The announcement is
    // therefore matched to an NMOS sender by its name, or by the source of any of that sender's streams.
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
