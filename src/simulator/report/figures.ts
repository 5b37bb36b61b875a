import { formatSize } from '../../address/size.js';
import { count } from '../../address/words.js';
import type { Seconds } from '../../time/clock.js';
import { formatDuration } from '../../time/duration.js';
import type { LevelReport, Report } from './report.js';

const NONE = '-';

export function percent(share: number | null): string {
  if (share === null) return NONE;
  return `${share >= 0.01 ? Number((100 * share).toFixed(1)) : Number((100 * share).toPrecision(2))}%`;
}

export function amount(value: number | null): string {
  if (value === null) return NONE;
  return formatSize(value >= 100 ? Math.round(value) : Number(value.toFixed(2)));
}

export function period(time: Seconds | null): string {
  return time === null ? NONE : formatDuration(time);
}

export function levelName({ level, family }: LevelReport, { levels }: Report): string {
  return `Level ${level}${levels.some((other) => other.family !== family) ? ` IPv${family}` : ''}`;
}

export function summary({ domains, nodes, links, pools, ended, seed }: Report): string {
  const size = `${count(domains, 'domain')}, ${count(nodes, 'node')} and ${count(links, 'link')}`;
  return `${size} in ${pools.join(', ')}, for ${period(ended)} with seed ${seed}`;
}
