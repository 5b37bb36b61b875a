// A lease's streams and labels, after the rows that belong to it are added.

import type { Work } from '../../time/slices.js';
import { DETAIL_LIMITS, type Details, type Labels, type Stream } from '../details.js';
import type { Fate } from './adoption.js';

interface Merged {
  /** Undefined if the rows say nothing new. */
  readonly details: Details | undefined;
  /** For each row. */
  readonly fates: readonly Fate[];
  /** Why a row does not fit, by its index. With any, `details` is of no use. */
  readonly misfits: ReadonlyMap<number, string>;
}

interface Slot {
  stream: Stream;
  /** Whether a row stands for it. */
  isClaimed: boolean;
}

/** Streams that agree in this are one stream, unless a file gives it twice with other labels. */
function identity({ address, port, source, name }: Stream): string {
  return `${address} ${port} ${source} ${name === undefined ? '' : `=${name}`}`;
}

function labelOf(labels: Labels, key: string): string | undefined {
  return Object.hasOwn(labels, key) ? labels[key] : undefined;
}

export function* merge(old: Details, rows: readonly Stream[]): Work<Merged> {
  const slots: Slot[] = [];
  const byIdentity = new Map<string, Slot[]>();
  const add = (stream: Stream, isClaimed: boolean): void => {
    const [slot, key] = [{ stream, isClaimed }, identity(stream)];
    slots.push(slot);
    if (!byIdentity.get(key)?.push(slot)) byIdentity.set(key, [slot]);
  };
  const claimSame = (row: Stream): boolean => {
    const labels = Object.entries(row.labels);
    const slot = byIdentity
      .get(identity(row))
      ?.find(({ stream }) => labels.every(([key, value]) => labelOf(stream.labels, key) === value));
    if (slot) slot.isClaimed = true;
    return slot !== undefined;
  };

  for (const stream of old.streams) add(stream, false);
  // What is known is claimed first, so that no row updates a stream that another row stands for.
  const fates: Fate[] = [];
  const keys = new Set<string>();
  for (const row of rows) {
    fates.push(claimSame(row) ? 'unchanged' : 'added');
    for (const key of Object.keys(row.labels)) keys.add(key);
    yield;
  }
  const misfits = new Map<number, string>();
  if (!fates.includes('added')) return { details: undefined, fates, misfits };

  // A new stream gets the labels that were put on its lease, but for those on which the file has the say.
  const inherited = Object.fromEntries(Object.entries(old.labels).filter(([key]) => !keys.has(key)));
  for (const [index, row] of rows.entries()) {
    if (fates[index] === 'unchanged') continue;
    yield;
    if (claimSame(row)) {
      fates[index] = 'unchanged';
      continue;
    }
    const isFree = ({ isClaimed }: Slot): boolean => !isClaimed;
    const known = byIdentity.get(identity(row))?.find(isFree);
    // An address that was leased without a port has a stream only for form's sake, and the row fills that in.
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
      Object.assign(slot, { stream, isClaimed: true });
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
