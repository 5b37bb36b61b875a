import type { Address } from '../address/address.js';
import type { Lease } from './lease.js';

/** Keys and values are any text, `__proto__` too: build one with Object.fromEntries or a spread. */
export type Labels = Readonly<Record<string, string>>;

/** One use of a group. A group may have several, and so may a name. */
export interface Stream {
  /** Undefined only in a lease that has no name. */
  readonly name: string | undefined;
  readonly address: Address;
  readonly port?: number;
  /** The sender's unicast address, in its usual spelling. */
  readonly source?: string;
  /** Its own and its lease's. Its own win. */
  readonly labels: Labels;
}

/** What people have said about a lease. Every address has at least one stream. */
export interface Details {
  readonly labels: Labels;
  readonly streams: readonly Stream[];
}

/** In bytes of UTF-8, but for `labels` and `streams`, which count those of one stream and of one lease. */
export const DETAIL_LIMITS = { name: 255, key: 255, value: 4096, labels: 128, streams: 8192 };

/** `address` is an index into the lease's. What is null or absent is as the lease has it. */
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

/** Its own and its streams', each once. */
export function namesOf(lease: Subject & Pick<Lease, 'details'>): string[] {
  const names = lease.details === undefined ? [] : detailsOf(lease).streams.map(({ name }) => name);
  return [...new Set([lease.name, ...names])].filter((name) => name !== undefined);
}

/**
 * A lease's `details`, as both stores keep them. One short string takes a fraction of the memory of the objects,
 * and needs no parsing at the start. It leaves out what the lease says anyway, so a stream that has the lease's name
 * follows a renaming. An address without a stream is given a plain one.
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
