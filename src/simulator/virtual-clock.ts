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
  private halted = false;

  constructor(private readonly queue: DeadlineQueue) {}

  wall(): Seconds {
    return VIRTUAL_EPOCH + this.queue.now() + this.skew;
  }

  monotonic(): Seconds {
    return this.queue.now();
  }

  timer(onFire: () => void): Timer {
    return this.queue.timer(() => {
      if (!this.halted) onFire();
    });
  }

  /** A crash: none of this clock's timers ever fires again. */
  halt(): void {
    this.halted = true;
  }
}
