import type { Seconds } from '../../time/clock.js';
import type { Workload } from '../workload.js';
import type { Spread, Waits } from './report.js';

export function sum<T>(items: readonly T[], of: (item: T) => number): number {
  return items.reduce((total, item) => total + of(item), 0);
}

export function ratio(part: number, whole: number): number | null {
  return whole > 0 ? part / whole : null;
}

export function mean(values: readonly (number | null)[]): number | null {
  const known = values.filter((value) => value !== null);
  return ratio(sum(known, Number), known.length);
}

/** Returns the count, mean, 95th percentile and maximum of some times. The percentile uses the nearest-rank method. */
export function spreadOf(times: readonly Seconds[]): Spread {
  const sorted = times.toSorted((a, b) => a - b);
  const p95 = sorted[Math.ceil(0.95 * sorted.length) - 1] ?? null;
  return { count: sorted.length, mean: mean(sorted), p95, max: sorted.at(-1) ?? null };
}

/** Summarises how long the requests that were made at or after `since` had to wait. */
export function waitsOf(workloads: readonly Pick<Workload, 'served' | 'queue'>[], since: Seconds): Waits {
  const waits = workloads.flatMap(({ served }) =>
    served.filter(({ at }) => at >= since).map(({ waited }) => waited),
  );
  const waiting = sum(workloads, ({ queue }) => queue.filter((at) => at >= since).length);
  const atOnce = ratio(waits.filter((waited) => waited === 0).length, waits.length + waiting);
  return { ...spreadOf(waits), atOnce, waiting };
}
