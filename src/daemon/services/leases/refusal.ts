import { LeaseError, type LeaseFault } from '../../../leases/lease.js';
import type { Clock } from '../../../time/clock.js';
import { formatDuration } from '../../../time/duration.js';
import { Refusal } from '../../host/api/request.js';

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

/**
 * Rethrows a LeaseError as the API's `Refusal`, and any other error unchanged. If `clock` is given and the error has a
 * time to retry, the message says when to ask again.
 */
export function refuse(error: unknown, clock?: Clock): never {
  if (!(error instanceof LeaseError)) throw error;
  const { fault, message, retryAt } = error;
  const advice = retryAt && clock ? `; ask again in ${formatDuration(retryAt - clock.wall())}` : '';
  throw new Refusal(STATUS_OF[fault], message + advice);
}
