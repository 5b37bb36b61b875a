import type { Seconds, Timer } from './clock.js';

class QueuedTimer implements Timer {
  deadline: Seconds = Infinity;
  /**
   * The heap is ordered by `key`, which is never later than `deadline`. Postponing a timer changes only `deadline`, so
   * it costs no heap work until the timer reaches the top of the heap.
   */
  key: Seconds = Infinity;
  /** Timers with the same key fire in the order in which they were placed, so that a simulation can be repeated. */
  order = 0;
  /** `index` is the timer's position in the heap, or -1 while the timer is stopped. */
  index = -1;

  constructor(
    private readonly queue: DeadlineQueue,
    readonly onFire: () => void,
  ) {}

  get running(): boolean {
    return this.index >= 0;
  }

  get remaining(): Seconds {
    return Math.max(0, this.deadline - this.queue.now());
  }

  start(delay: Seconds): void {
    this.deadline = this.queue.now() + Math.max(0, delay);
    if (this.index < 0 || this.deadline < this.key) this.queue.place(this);
  }

  stop(): void {
    this.deadline = Infinity;
    if (this.index >= 0) this.queue.remove(this);
  }
}

/** A deadline queue keeps all the timers of a daemon or a simulation in one binary heap, with the earliest on top. */
export class DeadlineQueue {
  private readonly heap: QueuedTimer[] = [];
  private placed = 0;

  /** `onEarlier` is called when a timer becomes the earliest, so that the queue's owner can wake up sooner. */
  constructor(
    readonly now: () => Seconds,
    private readonly onEarlier?: () => void,
  ) {}

  timer(onFire: () => void): Timer {
    return new QueuedTimer(this, onFire);
  }

  /** Returns the earliest deadline of all timers, or infinity if no timer is running. */
  get next(): Seconds {
    for (let first = this.heap[0]; first; first = this.heap[0]) {
      if (first.key === first.deadline) return first.key;
      first.key = first.deadline;
      this.settle(first, 0);
    }
    return Infinity;
  }

  /** Fires the earliest timer if it is due, and returns whether a timer fired. */
  fireNext(): boolean {
    if (this.next > this.now()) return false;
    const timer = this.heap[0] as QueuedTimer;
    timer.stop();
    timer.onFire();
    return true;
  }

  place(timer: QueuedTimer): void {
    timer.key = timer.deadline;
    timer.order = this.placed++;
    this.settle(timer, timer.index < 0 ? this.heap.push(timer) - 1 : timer.index);
    if (timer.index === 0) this.onEarlier?.();
  }

  remove(timer: QueuedTimer): void {
    const last = this.heap.pop() as QueuedTimer;
    if (last !== timer) this.settle(last, timer.index);
    timer.index = -1;
  }

  /** Moves `timer` up or down the heap, from the empty position `start` to the position where its key belongs. */
  private settle(timer: QueuedTimer, start: number): void {
    const heap = this.heap;
    let hole = start;
    while (hole > 0) {
      const parent = heap[(hole - 1) >> 1] as QueuedTimer;
      if (!before(timer, parent)) break;
      hole = this.fill(hole, parent);
    }
    for (let left = 2 * hole + 1; left < heap.length; left = 2 * hole + 1) {
      let child = heap[left] as QueuedTimer;
      const right = left + 1 < heap.length ? (heap[left + 1] as QueuedTimer) : child;
      if (before(right, child)) child = right;
      if (!before(child, timer)) break;
      hole = this.fill(hole, child);
    }
    this.fill(hole, timer);
  }

  /** Puts `timer` into the empty heap position `hole`, and returns the position that the timer had before. */
  private fill(hole: number, timer: QueuedTimer): number {
    const left = timer.index;
    this.heap[hole] = timer;
    timer.index = hole;
    return left;
  }
}

function before(a: QueuedTimer, b: QueuedTimer): boolean {
  return a.key < b.key || (a.key === b.key && a.order < b.order);
}
