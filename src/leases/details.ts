import type { Address } from '../address/address.js';
import type { Lease } from './lease.js';

/** A label's key or value may be any text, even `__proto__`, so build labels with Object.fromEntries or a spread. */
export type Labels = Readonly<Record<string, string>>;

/** A stream is one use of a group. Several streams may have the same group, and several may have the same name. */
export interface Stream {
  /** A stream's name is undefined only in a lease that has no name. */
  readonly name: string | undefined;
  readonly address: Address;
  readonly port?: number;
  /** The sender's unicast address, in its usual spelling. */
  readonly source?: string;
  /** These are the stream's labels together with its lease's. Where both have a key, the stream's value wins. */
  readonly labels: Labels;
}

/** The details of a lease are its labels and streams. Every address of the lease has at least one stream. */
export interface Details {
  readonly labels: Labels;
  readonly streams: readonly Stream[];
}

/**
 * `name`, `key` and `value` are limits in bytes of UTF-8. `labels` is the most per stream, `streams` the most per
 * lease.
 */
export const DETAIL_LIMITS = { name: 255, key: 255, value: 4096, labels: 128, streams: 8192 };

/**
 * A stream as it is stored. `address` is an index into the lease's addresses. A null or absent name or set of labels
 * means that the stream has the lease's.
 */
type PackedStream = [
  address: number,
  port?: number | null,
  source?: string | null,
  name?: string | null,
  labels?: Labels | null,
];
type Packed = [labels: Labels, ...streams: PackedStream[]];
type Subject = Pick<Lease, 'name' | 'addresses'>;

export function detailsOf({ name, addresses, details }: Subject & Pick<Lease, 'details'>): Details {
  const [labels, ...packed]: Packed = details === undefined ? [{}] : JSON.parse(details);
  const streams = (packed.length > 0 ? packed : addresses.map((_, index): PackedStream => [index])).map(
    ([index, port, source, ownName, ownLabels]) => ({
      name: ownName ?? name,
      address: addresses[index] as Address,
      port: port ?? undefined,
      source: source ?? undefined,
      labels: ownLabels ? { ...labels, ...ownLabels } : labels,
    }),
  );
  return { labels, streams };
}

/** Returns the name of the lease and the names of its streams, without duplicates. */
export function namesOf(lease: Subject & Pick<Lease, 'details'>): string[] {
  const names = lease.details === undefined ? [] : detailsOf(lease).streams.map(({ name }) => name);
  return [...new Set([lease.name, ...names])].filter((name) => name !== undefined);
}

/**
 * Packs labels and streams into the JSON string that both stores keep as a lease's `details`. One short string takes a
 * fraction of the memory of the objects, and needs no parsing at startup. Whatever equals the lease's own name or
 * labels is left out, so a stream with the lease's name is renamed with it. An address without a stream gets one that
 * has no port or source.
 */
export function packDetails({ name, addresses }: Subject, { labels, streams }: Details): string | undefined {
  const indexes = new Map(addresses.map((address, index) => [address, index]));
  const bare = new Set(indexes.values());
  const packed = streams.map((stream) => {
    const index = indexes.get(stream.address);
    if (index === undefined) throw new Error("a stream's group is not in its lease");
    bare.delete(index);
    const own = Object.entries(stream.labels).filter(([key, value]) => labels[key] !== value);
    const row: PackedStream = [
      index,
      stream.port ?? null,
      stream.source ?? null,
      stream.name === name ? null : (stream.name ?? null),
      own.length > 0 ? Object.fromEntries(own) : null,
    ];
    while (row.at(-1) === null) row.pop();
    return row;
  });
  for (const index of bare) packed.push([index]);
  const isPlain = packed.every((row, index) => row.length === 1 && row[0] === index);
  if (isPlain && Object.keys(labels).length === 0) return undefined;
  return JSON.stringify([labels, ...(isPlain ? [] : packed)] satisfies Packed);
}
