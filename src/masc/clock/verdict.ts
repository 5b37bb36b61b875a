// The state of the host's clock, as a function of the evidence. checked-clock.ts has the essay.
import type { Seconds } from '../../time/clock.js';
import { DAY, formatDuration, HOUR, MINUTE } from '../../time/duration.js';
import { type NodeSettings, patience, peerName } from '../settings.js';
import { Standing } from '../wire/extension.js';
import { isPossible, LATEST, longestDoubt, type Poll, toleranceOf } from './readings.js';

/** The last time that was trusted, which runs on with the monotonic clock. */
export interface Anchor {
  readonly offset: Seconds;
  /** What spoke for that time. */
  readonly standing: Standing;
  /** It is the time in the saved state: no time has been trusted since the start. */
  readonly isFromDisk: boolean;
}

export interface Evidence {
  readonly settings: NodeSettings;
  /** This time and the next are on the monotonic clock. */
  readonly now: Seconds;
  /** When the host's clock was last set by more than a little. */
  readonly steadySince: Seconds;
  readonly hostOffset: Seconds;
  readonly anchor: Anchor;
  /** The saved state says that the clock was found wrong, and it has not been trusted since the start. */
  readonly wasDoubted: boolean;
  readonly poll: Poll;
}

/** `standing` is what peers are told, and `until` is when silence ends the doubt, on the monotonic clock. */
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

/** How long a clock that has jumped must run on before it is trusted without a witness. */
function probation(evidence: Evidence): Seconds {
  const { settings, hostOffset, anchor } = evidence;
  if (settings.peers.length > 0)
    return isLateStart(evidence) ? patience(settings.timers) : longestDoubt(settings);
  const tolerance = toleranceOf(settings);
  if (hostOffset < anchor.offset - tolerance) return tolerance;
  return anchor.isFromDisk ? 0 : Math.min(tolerance, HOUR);
}

/** A node may have been off for a while. That needs no more than a moment's wait for its peers. */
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

/** Rounded, so that the words stay the same from one greeting to the next. */
export function distance(offset: Seconds, other: Seconds): string {
  const by = Math.abs(offset - other);
  const unit = by > 2 * DAY ? DAY : by > 2 * HOUR ? HOUR : MINUTE;
  return `${formatDuration(Math.round(by / unit) * unit)} ${offset > other ? 'ahead of' : 'behind'}`;
}
