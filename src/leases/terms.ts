import type { Seconds } from '../time/clock.js';
import { formatDuration } from '../time/duration.js';
import { type Lease, LeaseError, type Terms } from './lease.js';

/** The start and the range of ends that a request could be given, before the expiry of any prefix is considered. */
export interface Window {
  readonly start: Seconds;
  readonly wantedEnd: Seconds;
  /** A lease that would end before `earliestEnd` is shorter than the request's minimum, and is refused. */
  readonly earliestEnd: Seconds;
}

export function windowOf(terms: Terms, maxTime: Seconds, now: Seconds): Window {
  const start = Math.max(Math.floor(now), terms.start ?? 0);
  if (terms.maxStart !== undefined && start > terms.maxStart) {
    throw new LeaseError('max-start', 'the lease cannot start by the latest time asked for');
  }
  if (start > now + maxTime)
    throw new LeaseError('start', `a lease can start at most ${formatDuration(maxTime)} ahead`);
  const minTime = Math.max(1, terms.minTime ?? 0);
  if (minTime > maxTime) throw new LeaseError('min-time', `a lease lasts at most ${formatDuration(maxTime)}`);
  const time = Math.max(minTime, Math.min(terms.time ?? maxTime, maxTime));
  return { start, wantedEnd: start + Math.ceil(time), earliestEnd: start + minTime };
}

/** Returns a lease's times, cut short so that it does not outlast its prefix. It throws if too little time is left. */
export function timesWithin(
  window: Window,
  terms: Terms,
  prefixEnd: Seconds,
): Pick<Lease, 'start' | 'expires' | 'heldUntil'> {
  const expires = Math.min(window.wantedEnd, prefixEnd);
  if (expires < window.earliestEnd) throw tooSoon(terms);
  return { start: window.start, expires, heldUntil: expires + (terms.extra ?? 0) };
}

export function tooSoon(terms: Terms): LeaseError {
  return new LeaseError(
    terms.minTime ? 'min-time' : 'start',
    'the prefix that it would come from expires too soon',
  );
}
