// This module converts the bodies of API requests into the lease engine's requests and edits.
import { type Address, familyOf, offset } from '../../../address/address.js';
import { lengthOf, type Range } from '../../../address/range.js';
import type { Scope } from '../../../address/scope.js';
import { parseStreamUrl } from '../../../address/stream-url.js';
import { formatAddress } from '../../../address/text.js';
import type { Input } from '../../../api/types.js';
import type { Edit } from '../../../leases/edit.js';
import type { LeaseRequest } from '../../../leases/lease.js';
import { randomLeaseId } from '../../../system/lease-id.js';
import { Refusal } from '../../host/api/request.js';
import type { Daemon } from '../../host/service.js';

export function toRequest(
  body: Input<'POST /v1/lease/request'>,
  { leases, config, scopes }: Daemon,
): LeaseRequest {
  const { name, onlyNew, count, time, keep, within, legs, labels, port, source } = body;
  if (legs && (within || body.addresses)) throw new Refusal(400, 'give either legs, or a range or addresses');
  if (keep && name === undefined) throw new Refusal(400, 'a lease that is kept needs a name');
  const addresses = body.addresses && expand(body.addresses, config.leases.maxAddresses);
  if (addresses && count !== undefined && count !== addresses.length)
    throw new Refusal(400, `count is ${count}, but ${addresses.length} addresses are given`);
  const scope = body.scope === undefined ? undefined : findScope(body.scope, scopes.all);
  const families = new Set(
    [...(addresses ?? []), ...(legs ?? []).map(({ first }) => first), within?.first, scope].flatMap(
      (address) => (address === undefined ? [] : familyOf(address)),
    ),
  );
  if (families.size > 1) throw new Refusal(400, 'a lease is of one address family');
  const held = leases.status.segments.map(({ first }) => familyOf(first));
  const known = name === undefined ? undefined : leases.named(name)?.addresses[0];
  const [family = known === undefined ? (held.length > 0 && !held.includes(4) ? 6 : 4) : familyOf(known)] =
    families;
  return {
    id: randomLeaseId(),
    name,
    onlyNew,
    time,
    keep,
    within,
    legs,
    addresses,
    scope,
    family,
    count: count ? { min: count, desired: count } : undefined,
    description: (labels ?? port ?? source) && { labels, ports: port, sources: source },
  };
}

export function toEdit({
  name,
  labels,
  unlabel,
  port,
  source,
  stream,
  remove,
}: Input<'POST /v1/lease/edit'>): Edit {
  if (remove && stream === undefined) throw new Refusal(400, 'say which stream to remove');
  const url = typeof stream === 'string' ? parseStreamUrl(stream) : undefined;
  const only: Edit['only'] = (each, index) =>
    index === stream ||
    each.name === stream ||
    (each.address === url?.address &&
      (url.port ?? each.port) === each.port &&
      (url.source ?? each.source) === each.source);
  return {
    name,
    labels,
    unlabel,
    ports: port,
    sources: source,
    only: stream === undefined ? undefined : only,
    remove,
  };
}

function expand(ranges: readonly Range[], limit: number): Address[] {
  if (ranges.reduce((sum, range) => sum + lengthOf(range), 0) > limit)
    throw new Refusal(400, `a lease has at most ${limit} addresses`);
  return [
    ...new Set(
      ranges.flatMap((range) =>
        Array.from({ length: lengthOf(range) }, (_, index) => offset(range.first, index)),
      ),
    ),
  ];
}

function findScope(text: string, scopes: readonly Scope[]): Address {
  const wanted = text.toLowerCase();
  const found = scopes.find(
    ({ first, names }) =>
      formatAddress(first) === wanted || names.some(({ name }) => name.toLowerCase() === wanted),
  );
  if (!found)
    throw new Refusal(
      404,
      `no scope has the name or first address ${JSON.stringify(text)}; see "show scopes"`,
    );
  return found.first;
}
