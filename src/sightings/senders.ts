// How many senders stand behind what is said about one group. In doubt they are one, since a false alarm costs trust.
import type { Address } from '../address/address.js';
import type { Statement, Witness } from './sighting.js';

/** What is said about one sender, the best informed first. */
export type Sender = readonly [Witness, ...Witness[]];

/** 232/8 and ff3x::/96 (RFC 4607 §1). Each source has a channel of its own there. */
export function isSourceSpecific(address: Address): boolean {
  if (typeof address === 'number') return address >>> 24 === 232;
  return address >> 116n === 0xff3n && BigInt.asUintN(80, address >> 32n) === 0n;
}

/** Without a source filter, SAP's source is only the announcer, which may speak for another host. */
export function mayBeProxy({ source, statement: { via, reporter } }: Witness): boolean {
  return via === 'sap' && source === reporter;
}

export function grouped<Key, T>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, [T, ...T[]]> {
  const groups = new Map<Key, [T, ...T[]]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

/**
 * The legs of one statement are one sender, and so are statements with a source in common. Only NMOS can tell two
 * senders of one host apart. A statement that gives no source may be about any sender, and so adds none.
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
  /** NMOS senders that do not tell their source. Each may be one that others know by it. */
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
    // A device announces both legs of a pair from the address of one.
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
