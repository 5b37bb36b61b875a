// A lease's times, where our clock and a shared store's may differ.
import { EARLIEST } from '../masc/checked-clock.js';
import type { Seconds } from '../time/clock.js';

/** Both clocks, at one moment. */
export interface Clocks {
  readonly now: Seconds;
  /** The time that has passed on both. */
  readonly passed: Seconds;
  /** How far the store's is ahead of ours. */
  readonly storeLead: Seconds;
}

/** What a length of time needs added, to be whole on the store's clock too. */
export function allowanceOf({ storeLead }: Pick<Clocks, 'storeLead'>): Seconds {
  return Math.max(0, Math.round(storeLead));
}

/** A lease that starts at once has begun on both clocks. */
export function startOf({ now, passed, storeLead }: Clocks): Seconds {
  return Math.floor(storeLead < -1 && passed >= EARLIEST ? passed : now);
}

/** When a time that begins now has ended on both clocks. */
export function endOf(clocks: Pick<Clocks, 'now' | 'storeLead'>, time: Seconds): Seconds {
  return Math.floor(clocks.now) + allowanceOf(clocks) + time;
}
