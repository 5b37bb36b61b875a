// mascd runs on one thread, so long work would hold up KEEPALIVEs and requests. Such work is therefore cut into small
// steps. A slice is a run of steps that lasts a few milliseconds, and sockets and timers get their turn between slices.
import type { Seconds } from './clock.js';

/** Long work is written as a generator that yields after each small step. */
export type Work<T = void> = Generator<void, T>;

const SLICE: Seconds = 0.01;
/** A slice also ends after this many steps, because a virtual clock stands still while work runs. */
const STEPS = 20_000;

/** A `Pace` runs long work in slices. Pieces of work that it runs one after another share the current slice. */
export class Pace {
  private steps = 0;
  private until: Seconds;

  /** `defer` must call its action after the event loop has had a turn. */
  constructor(
    private readonly monotonic: () => Seconds,
    private readonly defer: (action: () => void) => void,
  ) {
    this.until = monotonic() + SLICE;
  }

  /** Resolves with the work's result. If `signal` is aborted, the work is given up when the current slice ends. */
  async run<T>(work: Work<T>, signal?: AbortSignal): Promise<T> {
    for (;;) {
      const step = work.next();
      if (++this.steps >= STEPS || this.monotonic() >= this.until) await this.rest(signal);
      if (step.done) return step.value;
    }
  }

  /** Ends the current slice, and resolves when the next slice begins. */
  async rest(signal?: AbortSignal): Promise<void> {
    await new Promise<void>((resolve) => this.defer(resolve));
    signal?.throwIfAborted();
    this.steps = 0;
    this.until = this.monotonic() + SLICE;
  }
}

/** Turns a loop into work that has one step for each item. */
export function* each<T>(items: Iterable<T>, step: (item: T) => void): Work {
  for (const item of items) yield step(item);
}

/**
 * Runs a single slice, for a caller that has its own things to do between slices. `step` is called at least once, and
 * returns whether work remains. The result is true if work still remained after `length` had passed.
 */
export function runSlice(monotonic: () => Seconds, length: Seconds, step: () => boolean): boolean {
  const until = monotonic() + length;
  while (step()) if (monotonic() >= until) return true;
  return false;
}
