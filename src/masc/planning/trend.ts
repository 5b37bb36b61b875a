import type { Seconds } from '../../time/clock.js';

const STEPS_PER_PERIOD = 8;
/** The domain gives space back only after its use has stayed low for this many waiting periods. */
export const QUIET_PERIODS = 2;

interface Step {
  readonly start: Seconds;
  peak: number;
  last: number;
}

/** The recent history of the number of addresses in use in one range (§17.1.2), kept in eighths of a waiting period. */
export class Trend {
  private readonly steps: Step[] = [];

  record(now: Seconds, value: number, period: Seconds): void {
    const { steps } = this;
    const step = steps.at(-1);
    if (step && now < step.start + period / STEPS_PER_PERIOD) {
      step.peak = Math.max(step.peak, value);
      step.last = value;
    } else if (step?.last !== value || step.peak !== value) {
      steps.push({ start: now, peak: value, last: value });
    }
    while (steps[1] && steps[1].start <= now - QUIET_PERIODS * period) steps.shift();
  }

  /** Returns by how many addresses use has grown since `time`, which is on the monotonic clock. */
  riseSince(time: Seconds): number {
    const then = this.steps.findLast((step) => step.start <= time) ?? this.steps[0];
    return Math.max(0, (this.steps.at(-1)?.last ?? 0) - (then?.last ?? 0));
  }

  get peak(): number {
    return this.steps.reduce((peak, step) => Math.max(peak, step.peak), 0);
  }
}
