// Computes a lease's streams and labels after the imported rows that belong to it are added.

import type { Work } from '../../time/slices.js';
import { DETAIL_LIMITS, type Details, type Labels, type Stream } from '../details.js';
import type { Fate } from './adoption.js';

interface Merged {
  /** `details` is undefined if the rows add nothing to the lease. */
  readonly details: Details | undefined;
  /** `fates` has one entry for each row, in the order of the rows. */
  readonly fates: readonly Fate[];
  /**
   * `misfits` says, by row index, why a row exceeds a limit of the lease. If it has any entry, `details` must not be
   * used.
   */
  readonly misfits: ReadonlyMap<number, string>;
}

interface Slot {
  stream: Stream;
  /** `isMatched` is true once a row of the import corresponds to this stream. */
  isMatched: boolean;
}

/**
 * Returns the key that identifies a stream. Two streams have the same key if they differ only in their labels, as when
 * a file lists a stream twice.
 */
function identity({ address, port, source, name }: Stream): string {
  return `${address} ${port} ${source} ${name === undefined ? '' : `=${name}`}`;
}

function labelOf(labels: Labels, key: string): string | undefined {
  return Object.hasOwn(labels, key) ? labels[key] : undefined;
}

export function* merge(old: Details, rows: readonly Stream[]): Work<Merged> {
  const slots: Slot[] = [];
  const byIdentity = new Map<string, Slot[]>();
  const add = (stream: Stream, isMatched: boolean): void => {
    const [slot, key] = [{ stream, isMatched }, identity(stream)];
    slots.push(slot);
    if (!byIdentity.get(key)?.push(slot)) byIdentity.set(key, [slot]);
  };
  const matchSame = (row: Stream): boolean => {
    const labels = Object.entries(row.labels);
    const slot = byIdentity
      .get(identity(row))
      ?.find(({ stream }) => labels.every(([key, value]) => labelOf(stream.labels, key) === value));
    if (slot) slot.isMatched = true;
    return slot !== undefined;
  };

  for (const stream of old.streams) add(stream, false);
  // Rows that equal an existing stream are matched first, so that no other row can update that stream.
  const fates: Fate[] = [];
  const keys = new Set<string>();
  for (const row of rows) {
    fates.push(matchSame(row) ? 'unchanged' : 'added');
    for (const key of Object.keys(row.labels)) keys.add(key);
    yield;
  }
  const misfits = new Map<number, string>();
  if (!fates.includes('added')) return { details: undefined, fates, misfits };

  // A new stream inherits its lease's labels, except for the keys that any of these rows has: only its own row sets
  // those.
  const inherited = Object.fromEntries(Object.entries(old.labels).filter(([key]) => !keys.has(key)));
  for (const [index, row] of rows.entries()) {
    if (fates[index] === 'unchanged') continue;
    yield;
    if (matchSame(row)) {
      fates[index] = 'unchanged';
      continue;
    }
    const isFree = ({ isMatched }: Slot): boolean => !isMatched;
    const known = byIdentity.get(identity(row))?.find(isFree);
    // An address that was leased without a port or source has a placeholder stream, which the row fills in.
    const bare = byIdentity.get(identity({ ...row, port: undefined, source: undefined }));
    const slot = known ?? bare?.find(isFree);
    const labels = { ...(slot?.stream.labels ?? inherited), ...row.labels };
    const stream = { name: row.name, address: row.address, port: row.port, source: row.source, labels };
    if (Object.keys(labels).length > DETAIL_LIMITS.labels)
      misfits.set(index, `would have more than ${DETAIL_LIMITS.labels} labels, with those that it has`);
    else if (!slot && slots.length >= DETAIL_LIMITS.streams)
      misfits.set(index, `does not fit: a lease has at most ${DETAIL_LIMITS.streams} streams`);
    else if (!slot) add(stream, true);
    else {
      Object.assign(slot, { stream, isMatched: true });
      if (known) fates[index] = 'updated';
      else {
        bare?.splice(bare.indexOf(slot), 1);
        if (!byIdentity.get(identity(row))?.push(slot)) byIdentity.set(identity(row), [slot]);
      }
    }
  }

  const streams = slots.map(({ stream }) => stream);
  let shared = Object.entries(streams[0]?.labels ?? {});
  for (const { labels } of streams) {
    shared = shared.filter(([key, value]) => labelOf(labels, key) === value);
    yield;
  }
  return { details: { labels: { ...inherited, ...Object.fromEntries(shared) }, streams }, fates, misfits };
}
