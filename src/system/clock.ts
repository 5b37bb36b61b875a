import type { Clock, Seconds, Timer } from '../time/clock.js';
import { DeadlineQueue } from '../time/deadline-queue.js';
import { runSlice } from '../time/slices.js';

/** Bounds how late a clock step is noticed, and keeps far below setTimeout's limit of 24.8 days. */
const LONGEST_SLEEP: Seconds = 1;
/** A smaller difference between the two clocks is drift, or the time between reading them. */
const SMALLEST_STEP: Seconds = 1;
/** How long due timers may keep the sockets waiting. */
const SLICE: Seconds = 0.02;

/** Reads the machine's monotonic clock, for code that is handed no `Clock`. */
export function monotonic(): Seconds {
  return performance.now() / 1000;
}

/** The machine's clocks, with every timer under one setTimeout. */
export class RealClock implements Clock {
  private readonly queue = new DeadlineQueue(monotonic, () => this.arm());
  private offset = this.wall() - this.monotonic();
  private timeout: NodeJS.Timeout | undefined;
  private wakeAt: Seconds = Infinity;
  private stopped = false;

  /** `onStep` hears by how much the wall clock was set, forwards being positive. */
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

  /** No timer fires after this. */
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
    // setImmediate lets input be read first: after a stall, a KEEPALIVE that waits must beat the hold timer.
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

/** Gives the time of this call on the wall clock, as it is after any later step. Drift does not make it waver. */
export function momentOf(clock: Clock): () => Seconds {
  const moment = clock.monotonic();
  let time = clock.wall();
  return () => {
    const latest = clock.wall() - clock.monotonic() + moment;
    if (Math.abs(latest - time) >= SMALLEST_STEP) time = latest;
    return time;
  };
}
