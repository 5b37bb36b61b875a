// What time it may be while the host's clock is doubted. checked-clock.ts has the essay.
import type { Seconds } from '../../time/clock.js';
import { Standing } from '../wire/extension.js';
import { isPossible, type Poll, type Reading, toleranceOf } from './readings.js';
import { type Evidence, hasJumped } from './verdict.js';

export interface Guess {
  /** Both are offsets from the monotonic clock. */
  readonly earliest: Seconds;
  readonly latest: Seconds;
  /** `earliest` is the time of peers for which more speaks than for the anchor. */
  readonly isTold: boolean;
  /** False if `earliest` is no more than the time at which the node last stopped. */
  readonly isGood: boolean;
}

export function guess(evidence: Evidence): Guess {
  const { now, hostOffset, anchor, poll, settings } = evidence;
  const isJumped = hasJumped(evidence);
  const differs = ({ offset }: Reading): boolean => Math.abs(offset - anchor.offset) > toleranceOf(settings);
  const sure = sureOf(poll);
  const [best] = poll.dissenters;

  // A clock that has run steadily since a peer agreed with it may still be the right one, whoever says that it is later.
  const mayBeRight = !isJumped && anchor.standing === Standing.WITNESSED;
  const isTold = sure !== undefined && differs(sure) && !mayBeRight;
  const rival = sure ?? best;
  const untold = Math.min(anchor.offset, rival && differs(rival) ? rival.offset : Infinity);
  const earliest = isTold ? sure.offset : untold;

  // A jump may be a pause or a long stop, until a peer that is sure of its time has denied that since.
  const isRefuted = isJumped && sure !== undefined && !poll.isStale;
  const own = isPossible(now + hostOffset) && !isRefuted ? [hostOffset] : [];
  const told = strongest(poll, isJumped ? Standing.UNTESTED : anchor.standing).map(({ offset }) => offset);
  const latest = Math.max(earliest, ...own, ...told);
  return { earliest, latest, isTold, isGood: sure !== undefined || !anchor.isFromDisk };
}

/** A peer whose time is good enough to go by: it is one of a majority, or another clock has agreed with it. */
function sureOf({ majority, dissenters: [best] }: Poll): Reading | undefined {
  const sure = majority[0] ?? (best?.standing === Standing.WITNESSED ? best : undefined);
  return sure?.source === 'greeting' ? sure : undefined;
}

/** The greetings of the majority, or else those with the best standing, unless ours is better. */
function strongest({ majority, dissenters }: Poll, ours: Standing): Reading[] {
  const least = Math.max(ours, dissenters[0]?.standing ?? ours);
  const readings = majority.length > 0 ? majority : dissenters.filter(({ standing }) => standing >= least);
  return readings.filter(({ source }) => source === 'greeting');
}
