import type { Seconds } from '../time/clock.js';

/** Long work, which yields after each small step. */
export type Work<T = void> = Generator<void, T>;

const SLICE: Seconds = 0.01;
/** Ends a slice too, for a clock that stands still. */
const STEPS = 20_000;

/** Does long work in slices, between which sessions and timers get their turn. */
export class Pace {
  private steps = 0;
  private until: Seconds;

  constructor(
    private readonly monotonic: () => Seconds,
    private readonly defer: (action: () => void) => void,
  ) {
    this.until = monotonic() + SLICE;
  }

  /** The signal ends it between two slices. */
  async run<T>(work: Work<T>, signal?: AbortSignal): Promise<T> {
    for (;;) {
      const step = work.next();
      if (++this.steps >= STEPS || this.monotonic() >= this.until) await this.rest(signal);
      if (step.done) return step.value;
    }
  }

  async rest(signal?: AbortSignal): Promise<void> {
    await new Promise<void>((resolve) => this.defer(resolve));
    signal?.throwIfAborted();
    this.steps = 0;
    this.until = this.monotonic() + SLICE;
  }
}

export function* each<T>(items: Iterable<T>, step: (item: T) => void): Work {
  for (const item of items) yield step(item);
}
