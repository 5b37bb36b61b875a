import type { z } from 'zod';
import { DEFAULT_TIMERS, MAX_HOLDTIME, type Timers } from '../../masc/settings.js';
import { formatDuration } from '../../time/duration.js';
import { duration, wholeSeconds } from '../values.js';
import type { Draft, Report } from '../yaml/read.js';
import { mapping, scalar } from '../yaml/shapes.js';

/** The Hold Time of an OPEN message has 16 bits, and may not be one or two seconds (RFC 2909 §7.2). */
export const holdTime = scalar(
  '0, or a duration in whole seconds from 3s to 65535s',
  (text) => wholeSeconds(text, 0, 0) ?? wholeSeconds(text, 3, 0xffff),
);

// No timer may exceed MAX_HOLDTIME, which is half a year. That limit comes from `claim-lifetime`: a won claim's
// lifetime is sent as its Claim Holdtime, and peers refuse a longer one. No other timer needs to be longer.
const timer = duration(MAX_HOLDTIME);

export const timersSchema = mapping({
  'waiting-period': timer.default(DEFAULT_TIMERS.waitingPeriod),
  'initiate-claim-delay': timer.default(DEFAULT_TIMERS.initiateClaimDelay),
  'hold-time': holdTime.default(DEFAULT_TIMERS.holdTime),
  'connect-retry': timer.default(DEFAULT_TIMERS.connectRetry),
  'idle-hold': timer.default(DEFAULT_TIMERS.idleHold),
  'clock-skew': timer.default(DEFAULT_TIMERS.clockSkew),
  'claim-lifetime': timer.default(DEFAULT_TIMERS.claimLifetime),
  'renew-interval': timer.default(DEFAULT_TIMERS.renewInterval),
}).prefault({});

type TimersSection = z.output<typeof timersSchema>;

/**
 * A claim's lifetime counts from when the claim was sent, so it must be long enough to win both the claim and its
 * renewal.
 */
export function checkTimers(timers: Draft<TimersSection>, report: Report): void {
  const { 'claim-lifetime': lifetime, 'waiting-period': waiting, 'initiate-claim-delay': delay } = timers;
  if (!lifetime || !waiting || !delay || lifetime > 2 * (waiting + delay)) return;
  report(
    ['claim-lifetime'],
    `${formatDuration(lifetime)} is too short to renew within; expected more than twice the sum of ` +
      `waiting-period (${formatDuration(waiting)}) and initiate-claim-delay (${formatDuration(delay)})`,
  );
}

export function toTimers(timers: TimersSection): Timers {
  return {
    waitingPeriod: timers['waiting-period'],
    initiateClaimDelay: timers['initiate-claim-delay'],
    holdTime: timers['hold-time'],
    connectRetry: timers['connect-retry'],
    idleHold: timers['idle-hold'],
    clockSkew: timers['clock-skew'],
    claimLifetime: timers['claim-lifetime'],
    renewInterval: timers['renew-interval'],
  };
}
