// These functions compute a lease's times when this server's clock and a shared database's clock differ. Either may be
// the wrong one, so a lease must have begun on both, and must last its whole time on both.
import { EARLIEST } from '../masc/checked-clock.js';
import type { Seconds } from '../time/clock.js';

/** A reading of this server's clock (`now`) and of the store's, taken at the same moment. */
export interface Clocks {
  readonly now: Seconds;
  /** `passed` is the earlier of the two readings, so it is a time that both clocks have reached. */
  readonly passed: Seconds;
  /** `storeLead` is how many seconds the store's clock is ahead of this server's. It is negative if that is behind. */
  readonly storeLead: Seconds;
}

/** Returns the seconds to add to a lease, so that it lasts its whole time on a store's clock that is ahead of ours. */
export function allowanceOf({ storeLead }: Pick<Clocks, 'storeLead'>): Seconds {
  return Math.max(0, Math.round(storeLead));
}

/** Returns the start of a lease that begins at once. It is a time that both clocks have reached. */
export function startOf({ now, passed, storeLead }: Clocks): Seconds {
  return Math.floor(storeLead < -1 && passed >= EARLIEST ? passed : now);
}

/** Returns the moment at which a duration that begins now has ended on both clocks. */
export function endOf(clocks: Pick<Clocks, 'now' | 'storeLead'>, time: Seconds): Seconds {
  return Math.floor(clocks.now) + allowanceOf(clocks) + time;
}
