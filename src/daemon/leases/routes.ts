import { parseStreamUrl } from '../../address/stream-url.js';
import type { LEASE_ROUTES } from '../../api/routes/lease.js';
import type { ChangedLeaseJson, LeaseJson } from '../../api/types.js';
import { type Lease, LeaseError, type LeaseFault, type LeaseKey } from '../../leases/lease.js';
import { formatDuration } from '../../time/duration.js';
import { Refusal } from '../control/request.js';
import { type Handlers, jsonList } from '../control/router.js';
import type { Daemon } from '../service.js';
import { entryJson, leaseJson } from './json.js';
import { toEdit, toRequest } from './requests.js';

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

export type LeaseRoute = keyof typeof LEASE_ROUTES;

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
  const withWarnings = async (work: Promise<Lease>): Promise<ChangedLeaseJson> => {
    const lease = await refusing(work);
    const warnings = await leases.cautions([lease]);
    return { ...leaseJson(lease, leases), warnings: warnings.length > 0 ? warnings : undefined };
  };
  const keyOf = (text: string, by?: string): LeaseKey => ({ id: text.toLowerCase(), name: text, by });

  return {
    'POST /v1/lease/request': (body, { by }) =>
      withWarnings(leases.request({ ...toRequest(body, daemon), by })),
    'POST /v1/lease/edit': (body, { by }) => withWarnings(leases.edit(keyOf(body.id, by), toEdit(body))),
    'POST /v1/lease/renew': ({ id, ...terms }) => answer(leases.renew(keyOf(id), terms)),
    'POST /v1/lease/release': ({ id }, { by }) => answer(leases.release(keyOf(id, by))),
    async 'GET /v1/history'({ q, limit }) {
      const url = parseStreamUrl(q);
      const keys = [
        url && { address: url.address },
        { name: q },
        /^([\da-f]{2})+$/i.test(q) && { id: q.toLowerCase() },
      ];
      for (const key of keys) {
        const entries = key ? await refusing(leases.history(key, limit)) : [];
        if (entries.length > 0) return jsonList(entries, entryJson);
      }
      return [];
    },
  };
}
