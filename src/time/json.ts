import type { Seconds } from './clock.js';

/** To the second, as on the wire. */
export function timeJson(time: Seconds): string {
  return `${new Date(time * 1000).toISOString().slice(0, -5)}Z`;
}
