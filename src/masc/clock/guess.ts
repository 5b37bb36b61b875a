// Works out what time it may be while the host's clock is in doubt. ../checked-clock.ts explains the terms.
import type { Seconds } from '../../time/clock.js';
import { Standing } from '../wire/extension.js';
import { isPossible, type Poll, type Reading, toleranceOf } from './readings.js';
import { type Evidence, hasJumped } from './verdict.js';

export interface Guess {
  /** The earliest and the latest time that it may be, each as an offset from the monotonic clock. */
  readonly earliest: Seconds;
  readonly latest: Seconds;
  /** Whether `earliest` comes from peers whose clocks are better supported than this node's last trusted time. */
  readonly isFromPeers: boolean;
  /**
   * Whether `earliest` is close to the true time. That is false while the node knows only the time at which it last
   * stopped.
   */
  readonly isGood: boolean;
}

export function guess(evidence: Evidence): Guess {
  const { now, hostOffset, anchor, poll, settings } = evidence;
  const isJumped = hasJumped(evidence);
  const differs = ({ offset }: Reading): boolean => Math.abs(offset - anchor.offset) > toleranceOf(settings);
  const sure = sureOf(poll);
  const [best] = poll.dissenters;

  // A clock that has run steadily since a peer agreed with it may still be right, even if other peers now differ.
  const mayBeRight = !isJumped && anchor.standing === Standing.WITNESSED;
  const isFromPeers = sure !== undefined && differs(sure) && !mayBeRight;
  const rival = sure ?? best;
  const cautious = Math.min(anchor.offset, rival && differs(rival) ? rival.offset : Infinity);
  const earliest = isFromPeers ? sure.offset : cautious;

  // A clock that has jumped may be right, since the host may have been paused or stopped. Its time stays among the
  // possible ones until a peer that is sure of its own time has contradicted it after the jump.
  const isRefuted = isJumped && sure !== undefined && !poll.isStale;
  const own = isPossible(now + hostOffset) && !isRefuted ? [hostOffset] : [];
  const told = strongest(poll, isJumped ? Standing.UNTESTED : anchor.standing).map(({ offset }) => offset);
  const latest = Math.max(earliest, ...own, ...told);
  return { earliest, latest, isFromPeers, isGood: sure !== undefined || !anchor.isFromDisk };
}

/**
 * Returns the reading of a peer whose clock differs from the host's and is good enough to go by: it is in a majority,
 * or another clock has agreed with it (WITNESSED). Only a reading from a greeting counts.
 */
function sureOf({ majority, dissenters: [best] }: Poll): Reading | undefined {
  const sure = majority[0] ?? (best?.standing === Standing.WITNESSED ? best : undefined);
  return sure?.source === 'greeting' ? sure : undefined;
}

/**
 * Returns the readings from peers' greetings that speak most strongly against the host's clock: those of the majority,
 * or else those of the best supported clocks, if their standing is at least `ours`.
 */
function strongest({ majority, dissenters }: Poll, ours: Standing): Reading[] {
  const least = Math.max(ours, dissenters[0]?.standing ?? ours);
  const readings = majority.length > 0 ? majority : dissenters.filter(({ standing }) => standing >= least);
  return readings.filter(({ source }) => source === 'greeting');
}
