import type { Address } from '../address/address.js';
import { formatAddress } from '../address/text.js';
import { DETAIL_LIMITS, detailsOf, type Labels, packDetails, type Stream } from './details.js';
import { type Description, type Lease, LeaseError } from './lease.js';

export interface Edit extends Description {
  readonly name?: string;
  readonly unlabel?: readonly string[];
  /** If `only` is given, just the streams that it selects are changed, and the lease keeps its own name and labels. */
  readonly only?: (stream: Stream, index: number) => boolean;
  /** With `remove`, the selected streams are deleted. Their groups stay in the lease. */
  readonly remove?: boolean;
}

/** Returns the lease with the edit applied. If the edit changes nothing, it returns the same object. */
export function edited(lease: Lease, edit: Edit): Lease {
  const { only, unlabel = [] } = edit;
  const before = detailsOf(lease);
  const chosen = new Set(before.streams.filter(only ?? (() => true)));
  if (chosen.size === 0) throw new LeaseError('unknown', 'the lease has no such stream');
  const missing = unlabel.find((key) => !before.streams.some(({ labels }) => Object.hasOwn(labels, key)));
  if (missing !== undefined)
    throw new LeaseError('unknown', `the lease has no label ${JSON.stringify(missing)}`);

  const relabel = (old: Labels): Labels => {
    const entries = Object.entries({ ...old, ...edit.labels }).filter(([key]) => !unlabel.includes(key));
    if (entries.length > DETAIL_LIMITS.labels)
      throw new LeaseError('mismatch', `a stream has at most ${DETAIL_LIMITS.labels} labels`);
    return Object.fromEntries(entries);
  };
  const portOf = chooser([...chosen], 'port', edit.ports);
  const sourceOf = chooser([...chosen], 'source', edit.sources);
  const streams = before.streams.flatMap((stream): Stream | [] => {
    if (!chosen.has(stream)) return stream;
    if (edit.remove) return [];
    const { address } = stream;
    const source = sourceOf(stream);
    if (source !== undefined && source.includes(':') !== (typeof address === 'bigint'))
      throw new LeaseError(
        'mismatch',
        `${source} cannot send to ${formatAddress(address)}, of the other family`,
      );
    const name = only || stream.name === lease.name ? (edit.name ?? stream.name) : stream.name;
    return { name, address, port: portOf(stream), source, labels: relabel(stream.labels) };
  });
  // Every stream inherits its lease's labels. So a label that one stream loses is taken off the lease, and stays on the
  // other streams as their own.
  const labels = only
    ? Object.fromEntries(
        Object.entries(before.labels).filter(([key]) =>
          streams.every((each) => Object.hasOwn(each.labels, key)),
        ),
      )
    : relabel(before.labels);

  const name = only ? lease.name : (edit.name ?? lease.name);
  const details = packDetails({ name, addresses: lease.addresses }, { labels, streams });
  return name === lease.name && details === lease.details ? lease : { ...lease, name, details };
}

/**
 * Returns a function that gives each stream its new port or source. `values` has either a single value for all groups,
 * or one for each group.
 */
function chooser<Key extends 'port' | 'source'>(
  streams: readonly Stream[],
  key: Key,
  values: readonly (Stream[Key] | null)[] | undefined,
): (stream: Stream) => Stream[Key] | undefined {
  if (!values) return (stream) => stream[key];
  const old = new Map<Address, Stream[Key]>();
  for (const { address, [key]: value } of streams) {
    // If a group's streams differ in port or source, giving them all one value would erase what tells them apart.
    if (old.has(address) && old.get(address) !== value)
      throw new LeaseError(
        'mismatch',
        `the streams of ${formatAddress(address)} differ in ${key}; say which stream is meant`,
      );
    old.set(address, value);
  }
  if (values.length !== 1 && values.length !== old.size)
    throw new LeaseError('mismatch', `expected one ${key}, or one for each of the ${old.size} addresses`);
  const places = new Map([...old.keys()].map((address, index) => [address, index % values.length]));
  return ({ address }) => values[places.get(address) ?? 0] ?? undefined;
}
