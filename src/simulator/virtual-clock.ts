import type { Clock, Seconds, Timer } from '../time/clock.js';
import { DeadlineQueue } from '../time/deadline-queue.js';

/** What an unskewed wall clock shows when a run begins. */
export const VIRTUAL_EPOCH: Seconds = 1_800_000_000;

/** The time of one simulated world. It jumps from deadline to deadline. */
export class VirtualTime {
  /** Since the run began. */
  now: Seconds = 0;
  private readonly queue = new DeadlineQueue(() => this.now);
  private readonly wire = new DeadlineQueue(() => this.now);

  clock(): VirtualClock {
    return new VirtualClock(this.queue);
  }

  /** For segments in flight. They are few and due soon, so a heap of their own stays small and fast. */
  wireClock(): VirtualClock {
    return new VirtualClock(this.wire);
  }

  run(duration: Seconds): void {
    this.runUntil(() => false, duration);
  }

  /** Asks `predicate` first and after every timer. False if it has not held within `limit` from now. */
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

/** One node's view of virtual time. */
export class VirtualClock implements Clock {
  /** How far the wall clock is ahead. Setting it steps that clock, and moves no timer. */
  skew: Seconds = 0;
  /** How long the monotonic clock has stood still, in the pauses that are over. */
  stood: Seconds = 0;
  isHalted = false;
  /** During a pause: when it began, and the timers that must be set again at its end. */
  paused: { readonly since: Seconds; readonly timers: Set<PausableTimer> } | undefined;

  constructor(private readonly queue: DeadlineQueue) {}

  wall(): Seconds {
    return VIRTUAL_EPOCH + this.queue.now() + this.skew;
  }

  monotonic(): Seconds {
    return (this.paused?.since ?? this.queue.now()) - this.stood;
  }

  timer(onFire: () => void): Timer {
    return new PausableTimer(this, this.queue, onFire);
  }

  /** A crash: none of this clock's timers ever fires again. */
  halt(): void {
    this.isHalted = true;
  }

  /** The monotonic clock and all timers stand still until `resume`. The wall clock goes on. */
  pause(): void {
    this.paused ??= { since: this.queue.now(), timers: new Set() };
  }

  resume(): void {
    if (!this.paused) return;
    const { since, timers } = this.paused;
    this.stood += this.queue.now() - since;
    this.paused = undefined;
    for (const timer of timers) if (timer.running) timer.start(timer.remaining);
  }
}

/** A timer on a clock that may stand still. The world's timer then fires too early, and is set again. */
class PausableTimer implements Timer {
  running = false;
  private due: Seconds = Infinity;
  /** The clock's `stood` when this timer was set. */
  private stood: Seconds = 0;
  private readonly timer: Timer;

  constructor(
    private readonly clock: VirtualClock,
    queue: DeadlineQueue,
    onFire: () => void,
  ) {
    this.timer = queue.timer(() => {
      if (clock.paused) clock.paused.timers.add(this);
      else if (clock.stood !== this.stood) this.start(this.remaining);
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
    this.stood = this.clock.stood;
    this.timer.start(delay);
  }

  stop(): void {
    this.running = false;
    this.due = Infinity;
    this.timer.stop();
  }
}
