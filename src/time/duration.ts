import type { Seconds } from './clock.js';

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86_400;

const UNITS = { y: 365 * DAY, w: 7 * DAY, d: DAY, h: HOUR, m: MINUTE, s: 1, ms: 0.001 };
const TERM = /(\d+(?:\.\d+)?) *(ms|[ywdhms]) */gy;

/** Parses a duration such as `48h`, `1h 30m` or a plain number of seconds. Returns undefined for any other text. */
export function parseDuration(text: string): Seconds | undefined {
  const clean = text.trim().toLowerCase();
  if (/^\d+(\.\d+)?$/.test(clean)) return Number(clean);
  let total = 0;
  let read = 0;
  for (const [term, amount, unit] of clean.matchAll(TERM)) {
    total += Number(amount) * UNITS[unit as keyof typeof UNITS];
    read += term.length;
  }
  return read > 0 && read === clean.length ? total : undefined;
}

/** Formats a duration for people, in at most its two largest units: `29d 23h`, `10m` or `0s`. */
export function formatDuration(duration: Seconds): string {
  const whole = Math.max(0, Math.round(duration));
  const terms = [
    `${Math.floor(whole / DAY)}d`,
    `${Math.floor((whole % DAY) / HOUR)}h`,
    `${Math.floor((whole % HOUR) / MINUTE)}m`,
    `${whole % MINUTE}s`,
  ];
  const counts = (term: string): boolean => !term.startsWith('0');
  const first = terms.findIndex(counts);
  return first < 0
    ? '0s'
    : terms
        .slice(first, first + 2)
        .filter(counts)
        .join(' ');
}
