import type { Clock, Seconds, Timer } from '../time/clock.js';
import { DeadlineQueue } from '../time/deadline-queue.js';
import { runSlice } from '../time/slices.js';

/**
 * The clock wakes at least this often, so that it soon notices when the wall clock is set. This also keeps every sleep
 * far below setTimeout's limit of 24.8 days.
 */
const LONGEST_SLEEP: Seconds = 1;
/**
 * The wall clock counts as set when it moves this far against the monotonic clock. A smaller difference is drift, or
 * the time between reading the two clocks.
 */
const SMALLEST_STEP: Seconds = 1;
/** Due timers fire for at most this long in a row, and then the sockets get their turn. */
const SLICE: Seconds = 0.02;

/** Reads the machine's monotonic clock, for code that is handed no `Clock`. */
export function monotonic(): Seconds {
  return performance.now() / 1000;
}

/**
 * `RealClock` reads the machine's wall and monotonic clocks, and runs all of the daemon's timers from one setTimeout.
 */
export class RealClock implements Clock {
  private readonly queue = new DeadlineQueue(monotonic, () => this.arm());
  private offset = this.wall() - this.monotonic();
  private timeout: NodeJS.Timeout | undefined;
  private wakeAt: Seconds = Infinity;
  private stopped = false;

  /** `onStep` is told by how many seconds the wall clock was set. A step forwards is positive. */
  constructor(private readonly onStep: (by: Seconds) => void) {
    this.arm();
  }

  wall(): Seconds {
    return Date.now() / 1000;
  }

  monotonic(): Seconds {
    return monotonic();
  }

  timer(onFire: () => void): Timer {
    return this.queue.timer(onFire);
  }

  /** Stops the clock for good, so that no timer fires afterwards. */
  stop(): void {
    this.stopped = true;
    clearTimeout(this.timeout);
  }

  private arm(): void {
    const now = this.monotonic();
    const wakeAt = Math.min(this.queue.next, now + LONGEST_SLEEP);
    if (this.stopped || wakeAt >= this.wakeAt) return;
    this.wakeAt = wakeAt;
    clearTimeout(this.timeout);
    // setImmediate lets the sockets be read before timers fire. After the process has stalled, a peer's KEEPALIVE that
    // has already arrived must be read before the hold timer can end its session.
    this.timeout = setTimeout(
      () => setImmediate(() => this.wake()),
      Math.max(0, Math.ceil((wakeAt - now) * 1000)),
    );
  }

  private wake(): void {
    if (this.stopped) return;
    this.noticeStep();
    runSlice(monotonic, SLICE, () => !this.stopped && this.queue.fireNext());
    this.wakeAt = Infinity;
    this.arm();
  }

  private noticeStep(): void {
    const step = this.wall() - this.monotonic() - this.offset;
    if (Math.abs(step) < SMALLEST_STEP) return;
    this.offset += step;
    this.onStep(step);
  }
}

/**
 * Remembers the present moment, and returns a function that gives that moment's wall time. If the wall clock is set
 * afterwards, the answer shifts with it. It ignores drift, so that it does not change from one call to the next.
 */
export function momentOf(clock: Clock): () => Seconds {
  const moment = clock.monotonic();
  let time = clock.wall();
  return () => {
    const latest = clock.wall() - clock.monotonic() + moment;
    if (Math.abs(latest - time) >= SMALLEST_STEP) time = latest;
    return time;
  };
}
