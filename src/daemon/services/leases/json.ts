import { lengthOf } from '../../../address/range.js';
import { formatAddress } from '../../../address/text.js';
import type { HistoryEntryJson, LeaseJson, LeasesStatusJson, StreamJson } from '../../../api/types.js';
import { detailsOf, type Stream } from '../../../leases/details.js';
import type { LeaseEngine } from '../../../leases/engine/engine.js';
import type { Entry } from '../../../leases/history.js';
import type { Lease } from '../../../leases/lease.js';
import { timeJson } from '../../../time/json.js';

export function leaseJson(lease: Lease, engine: LeaseEngine): LeaseJson {
  const { labels, streams } = detailsOf(lease);
  return {
    id: lease.id,
    name: lease.name ?? null,
    addresses: lease.addresses.map(formatAddress),
    start: timeJson(lease.start),
    expires: timeJson(lease.expires),
    state: engine.stateOf(lease),
    keep: lease.keep !== undefined,
    client: lease.client,
    labels,
    streams: streams.map(streamJson),
  };
}

export function streamJson({ name, address, port, source, labels }: Stream): StreamJson {
  return { name: name ?? null, address: formatAddress(address), port, source, labels };
}

export function entryJson(entry: Entry): HistoryEntryJson {
  const { time, action, id, name = null, formerName, addresses, by } = entry;
  const { labels, streams } = detailsOf(entry);
  return {
    time: timeJson(time),
    action,
    id,
    name,
    formerName,
    addresses: addresses.map(formatAddress),
    by,
    labels,
    streams: streams.map(streamJson),
  };
}

export function leasesStatusJson(engine: LeaseEngine): LeasesStatusJson {
  const { leases, segments, storeFailure } = engine.status;
  return {
    count: leases,
    addresses: segments.reduce((sum, { taken }) => sum + taken, 0),
    capacity: segments.reduce((sum, segment) => sum + lengthOf(segment), 0),
    store: engine.isShared ? 'postgresql' : 'sqlite',
    storeError: storeFailure,
  };
}
