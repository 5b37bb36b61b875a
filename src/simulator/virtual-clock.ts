import type { Clock, Seconds, Timer } from '../time/clock.js';
import { DeadlineQueue } from '../time/deadline-queue.js';

/** The Unix time that a correct wall clock shows when a run begins. */
export const VIRTUAL_EPOCH: Seconds = 1_800_000_000;

/** The true time of one simulated world. It jumps from each timer's deadline straight to the next. */
export class VirtualTime {
  /** The seconds since the run began. */
  now: Seconds = 0;
  private readonly queue = new DeadlineQueue(() => this.now);
  private readonly wire = new DeadlineQueue(() => this.now);

  clock(): VirtualClock {
    return new VirtualClock(this.queue);
  }

  /**
   * Returns a clock for the network's segments in flight. They are few and due soon, so a queue of their own stays
   * fast.
   */
  wireClock(): VirtualClock {
    return new VirtualClock(this.wire);
  }

  run(duration: Seconds): void {
    this.runUntil(() => false, duration);
  }

  /**
   * Runs until `predicate` holds, testing it first and after every timer. Returns false if it still does not hold after
   * `limit` seconds.
   */
  runUntil(predicate: () => boolean, limit: Seconds): boolean {
    const end = this.now + limit;
    while (!predicate()) {
      const queue = this.wire.next < this.queue.next ? this.wire : this.queue;
      const { next } = queue;
      if (next > end || next === Infinity) {
        if (end < Infinity) this.now = end;
        return predicate();
      }
      this.now = next;
      queue.fireNext();
    }
    return true;
  }
}

/** One node's clocks in virtual time. They can be skewed, paused and halted. */
export class VirtualClock implements Clock {
  /**
   * The seconds by which the wall clock is ahead of the true time. Changing the skew steps that clock, but moves no
   * timer.
   */
  skew: Seconds = 0;
  /** The total seconds for which the monotonic clock stood still, in the pauses that have ended. */
  timePaused: Seconds = 0;
  isHalted = false;
  /** While the clock is paused, this holds when the pause began, and the timers that must be set again when it ends. */
  paused: { readonly since: Seconds; readonly timers: Set<PausableTimer> } | undefined;

  constructor(private readonly queue: DeadlineQueue) {}

  wall(): Seconds {
    return VIRTUAL_EPOCH + this.queue.now() + this.skew;
  }

  monotonic(): Seconds {
    return (this.paused?.since ?? this.queue.now()) - this.timePaused;
  }

  timer(onFire: () => void): Timer {
    return new PausableTimer(this, this.queue, onFire);
  }

  /** Simulates a crash: none of this clock's timers ever fires again. */
  halt(): void {
    this.isHalted = true;
  }

  /** Stops the monotonic clock and all timers until `resume`. The wall clock goes on. */
  pause(): void {
    this.paused ??= { since: this.queue.now(), timers: new Set() };
  }

  resume(): void {
    if (!this.paused) return;
    const { since, timers } = this.paused;
    this.timePaused += this.queue.now() - since;
    this.paused = undefined;
    for (const timer of timers) if (timer.running) timer.start(timer.remaining);
  }
}

/** A timer on a clock that can be paused. After a pause the underlying timer fires too early, and is then set again. */
class PausableTimer implements Timer {
  running = false;
  private due: Seconds = Infinity;
  /** The clock's `timePaused` when this timer was set. A different value shows that there has been a pause since. */
  private timePaused: Seconds = 0;
  private readonly timer: Timer;

  constructor(
    private readonly clock: VirtualClock,
    queue: DeadlineQueue,
    onFire: () => void,
  ) {
    this.timer = queue.timer(() => {
      if (clock.paused) clock.paused.timers.add(this);
      else if (clock.timePaused !== this.timePaused) this.start(this.remaining);
      else {
        this.stop();
        if (!clock.isHalted) onFire();
      }
    });
  }

  get remaining(): Seconds {
    return Math.max(0, this.due - this.clock.monotonic());
  }

  start(delay: Seconds): void {
    this.running = true;
    this.due = this.clock.monotonic() + Math.max(0, delay);
    this.timePaused = this.clock.timePaused;
    this.timer.start(delay);
  }

  stop(): void {
    this.running = false;
    this.due = Infinity;
    this.timer.stop();
  }
}
