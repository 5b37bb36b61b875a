// Decides from the evidence whether the host's clock can be trusted. ../checked-clock.ts explains the states and terms.
import type { Seconds } from '../../time/clock.js';
import { DAY, formatDuration, HOUR, MINUTE } from '../../time/duration.js';
import { type NodeSettings, patience, peerName } from '../settings.js';
import { Standing } from '../wire/extension.js';
import { isPossible, LATEST, longestDoubt, type Poll, toleranceOf } from './readings.js';

/** The last time that was trusted. It is kept as an offset from the monotonic clock, so it advances as time passes. */
export interface Anchor {
  readonly offset: Seconds;
  /** How well that time was supported when it was trusted. */
  readonly standing: Standing;
  /** Whether this time still comes from the saved state, because no time has been trusted since the start. */
  readonly isFromDisk: boolean;
}

export interface Evidence {
  readonly settings: NodeSettings;
  /** The present time on the monotonic clock. */
  readonly now: Seconds;
  /**
   * When the host's wall clock was last stepped by a minute or more, or else when the node started. The time is on the
   * monotonic clock.
   */
  readonly steadySince: Seconds;
  readonly hostOffset: Seconds;
  readonly anchor: Anchor;
  /** Whether the saved state says that the clock was found wrong, and no time has been trusted since the start. */
  readonly wasDoubted: boolean;
  readonly poll: Poll;
}

/**
 * The state of the host's clock. `standing` is what peers are told of it, and `reason` is what the operator is told.
 * `until` is the time on the monotonic clock at which the doubt ends even if no peer speaks.
 */
export type Verdict = { readonly standing: Standing; readonly reason?: string; readonly until?: Seconds } & (
  | { readonly state: 'trusted' }
  | { readonly state: 'impossible' | 'outvoted' | 'contradicted'; readonly reason: string }
  | { readonly state: 'jumped'; readonly reason: string; readonly until: Seconds }
);

export function judge(evidence: Evidence): Verdict {
  const { now, hostOffset, anchor, poll, wasDoubted, steadySince } = evidence;
  if (!isPossible(now + hostOffset)) {
    const reason = `it shows a time ${now + hostOffset > LATEST ? 'after January 2106' : 'before 2026'}`;
    return { state: 'impossible', standing: Standing.WRONG, reason };
  }
  const [leader] = poll.majority;
  if (leader) {
    const reason = `it is ${distance(hostOffset, leader.offset)} those of most peers`;
    return { state: 'outvoted', standing: Standing.WRONG, reason };
  }
  if (poll.witnesses.length > 0) return { state: 'trusted', standing: Standing.WITNESSED };

  const [best] = poll.dissenters;
  const standing = hasJumped(evidence) ? Standing.UNTESTED : anchor.standing;
  const until = steadySince + probation(evidence);
  if ((hasJumped(evidence) || (wasDoubted && !best)) && now < until) {
    const reason = `${describeJump(evidence)}, and no peer has agreed with it yet`;
    return { state: 'jumped', standing: isLateStart(evidence) ? standing : Standing.WRONG, reason, until };
  }
  if (best && best.standing >= standing) {
    const reason = `it is ${distance(hostOffset, best.offset)} that of peer ${peerName(best.peer)}`;
    return { state: 'contradicted', standing, reason };
  }
  return { state: 'trusted', standing };
}

export function hasJumped({ hostOffset, anchor, settings }: Evidence): boolean {
  return Math.abs(hostOffset - anchor.offset) > toleranceOf(settings);
}

/**
 * The seconds for which a clock that has jumped must run steadily before it is trusted without any peer's agreement.
 */
function probation(evidence: Evidence): Seconds {
  const { settings, hostOffset, anchor } = evidence;
  if (settings.peers.length > 0)
    return isLateStart(evidence) ? patience(settings.timers) : longestDoubt(settings);
  const tolerance = toleranceOf(settings);
  if (hostOffset < anchor.offset - tolerance) return tolerance;
  return anchor.isFromDisk ? 0 : Math.min(tolerance, HOUR);
}

/**
 * Whether the clock's jump from the saved time suggests that the node was merely switched off for less than a claim's
 * lifetime. That is ordinary, so such a node waits only briefly for its peers.
 */
function isLateStart({ settings, hostOffset, anchor, wasDoubted }: Evidence): boolean {
  const jump = hostOffset - anchor.offset;
  const longest = settings.timers.claimLifetime + toleranceOf(settings);
  return anchor.isFromDisk && !wasDoubted && jump > 0 && jump < longest;
}

function describeJump(evidence: Evidence): string {
  if (!hasJumped(evidence)) return 'it was doubted before the restart';
  const { hostOffset, anchor } = evidence;
  const before = anchor.isFromDisk ? 'the time at which the state was saved' : 'the time that it kept before';
  return `it is ${distance(hostOffset, anchor.offset)} ${before}`;
}

/**
 * Describes how far `offset` is from `other`, as in "3h ahead of". The figure is rounded, so that a problem's text
 * stays the same from one greeting to the next.
 */
export function distance(offset: Seconds, other: Seconds): string {
  const by = Math.abs(offset - other);
  const unit = by > 2 * DAY ? DAY : by > 2 * HOUR ? HOUR : MINUTE;
  return `${formatDuration(Math.round(by / unit) * unit)} ${offset > other ? 'ahead of' : 'behind'}`;
}
