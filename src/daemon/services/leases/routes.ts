import type { LEASE_ROUTES } from '../../../api/routes/lease.js';
import type { ChangedLeaseJson, LeaseJson } from '../../../api/types.js';
import { NO_SUCH_LEASE } from '../../../leases/granting/grants.js';
import { type Lease, LeaseError, type LeaseKey, type LeaseRequest } from '../../../leases/lease.js';
import { type Handlers, jsonList } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';
import { historyOf } from './history.js';
import { entryJson, leaseJson } from './json.js';
import { lastResorts } from './last-resort.js';
import { refuse } from './refusal.js';
import { toEdit, toRequest } from './requests.js';
import { leaseMeant } from './search/names.js';
import { type Requester, Scanner } from './search/scanner.js';

type LeaseRoute = keyof typeof LEASE_ROUTES;

export function leaseHandlers(daemon: Daemon): Handlers<LeaseRoute> {
  const { leases } = daemon;
  const { clock } = daemon.node;
  const refusing = <T>(work: Promise<T>): Promise<T> => work.catch((error) => refuse(error, clock));
  const answer = async (work: Promise<Lease>): Promise<LeaseJson> => leaseJson(await refusing(work), leases);
  const withWarnings = async (work: Promise<Lease>, request?: LeaseRequest): Promise<ChangedLeaseJson> => {
    const lease = await refusing(work);
    const isChosen = lease.id === request?.id && !request.addresses;
    const warnings = [...(isChosen ? lastResorts(lease, leases) : []), ...(await leases.cautions([lease]))];
    return { ...leaseJson(lease, leases), warnings: warnings.length > 0 ? warnings : undefined };
  };
  const keyOf = (text: string, by?: string): LeaseKey => ({ id: text.toLowerCase(), name: text, by });
  /**
   * Adds a hint to the error "no such lease" if `text` is a group or stream of some lease, since people often give one
   * of those. Renewals get no hint, because they come from programs and the search is costly.
   */
  const hinting = (text: string, requester: Requester, work: Promise<Lease>): Promise<Lease> =>
    work.catch(async (error) => {
      if (!(error instanceof LeaseError && error.message === NO_SUCH_LEASE)) throw error;
      const hint = await leaseMeant(text, Scanner.of(leases), requester).catch(() => undefined);
      throw hint ? new LeaseError('unknown', `there is no such lease; ${hint}`) : error;
    });

  return {
    'POST /v1/lease/request': (body, { by }) => {
      const request = { ...toRequest(body, daemon), by };
      return withWarnings(leases.request(request), request);
    },
    'POST /v1/lease/edit': (body, { by, response }) =>
      withWarnings(hinting(body.id, response, leases.edit(keyOf(body.id, by), toEdit(body)))),
    'POST /v1/lease/renew': ({ id, ...terms }) => answer(leases.renew(keyOf(id), terms)),
    'POST /v1/lease/release': ({ id }, { by, response }) =>
      answer(hinting(id, response, leases.release(keyOf(id, by)))),
    'GET /v1/history': async ({ q, limit }, { response }) =>
      jsonList(await refusing(historyOf(q, limit, leases, response)), entryJson),
  };
}
