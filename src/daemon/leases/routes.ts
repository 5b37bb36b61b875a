import { randomBytes } from 'node:crypto';
import { type Address, familyOf, offset } from '../../address/address.js';
import { lengthOf, type Range } from '../../address/range.js';
import type { Scope } from '../../address/scope.js';
import { formatAddress } from '../../address/text.js';
import type { Input, LeaseJson, RouteName } from '../../api/types.js';
import {
  type Lease,
  LeaseError,
  type LeaseFault,
  type LeaseKey,
  type LeaseRequest,
} from '../../leases/lease.js';
import { formatDuration } from '../../time/duration.js';
import { Refusal } from '../control/request.js';
import { type Handlers, jsonList } from '../control/router.js';
import type { Daemon } from '../service.js';
import { leaseJson } from './json.js';

const STATUS_OF: Record<LeaseFault, number> = {
  unknown: 404,
  mismatch: 409,
  'no-space': 409,
  address: 409,
  count: 400,
  'min-time': 409,
  start: 409,
  'max-start': 409,
  lost: 409,
  limit: 429,
  disabled: 409,
  obstacle: 503,
  store: 503,
};

export type LeaseRoute = Extract<RouteName, `${string} /v1/lease${string}`>;

export function leaseHandlers(daemon: Daemon): Handlers<LeaseRoute> {
  const { leases } = daemon;
  const { clock } = daemon.node;
  const refusing = <T>(work: Promise<T>): Promise<T> =>
    work.catch((error) => {
      if (!(error instanceof LeaseError)) throw error;
      const advice = error.retryAt ? `; ask again in ${formatDuration(error.retryAt - clock.wall())}` : '';
      throw new Refusal(STATUS_OF[error.fault], error.message + advice);
    });
  const answer = async (work: Promise<Lease>): Promise<LeaseJson> => leaseJson(await refusing(work), leases);
  const keyOf = (text: string): LeaseKey => ({ id: text.toLowerCase(), name: text });

  return {
    'GET /v1/leases': async () =>
      jsonList(await refusing(leases.list()), (lease) => leaseJson(lease, leases)),
    'POST /v1/lease/request': (body) => answer(leases.request(toRequest(body, daemon))),
    'POST /v1/lease/renew': ({ id, ...terms }) => answer(leases.renew(keyOf(id), terms)),
    'POST /v1/lease/release': ({ id }) => answer(leases.release(keyOf(id))),
  };
}

function toRequest(body: Input<'POST /v1/lease/request'>, { leases, config, scopes }: Daemon): LeaseRequest {
  const { name, count, time, keep, within } = body;
  if (keep && name === undefined) throw new Refusal(400, 'a lease that is kept needs a name');
  const addresses = body.addresses && expand(body.addresses, config.leases.maxAddresses);
  if (addresses && count !== undefined && count !== addresses.length)
    throw new Refusal(400, `count is ${count}, but ${addresses.length} addresses are given`);
  const scope = body.scope === undefined ? undefined : findScope(body.scope, scopes.all);
  const families = new Set(
    [...(addresses ?? []), within?.first, scope].flatMap((address) =>
      address === undefined ? [] : familyOf(address),
    ),
  );
  if (families.size > 1) throw new Refusal(400, 'a lease is of one address family');
  const held = leases.status.segments.map(({ first }) => familyOf(first));
  const known = name === undefined ? undefined : leases.named(name)?.addresses[0];
  const [family = known === undefined ? (held.length > 0 && !held.includes(4) ? 6 : 4) : familyOf(known)] =
    families;
  // A Random Lease Identifier (RFC 2730 §2.4.1).
  const id = `00${randomBytes(16).toString('hex')}`;
  return {
    id,
    name,
    time,
    keep,
    within,
    addresses,
    scope,
    family,
    count: count ? { min: count, desired: count } : undefined,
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
