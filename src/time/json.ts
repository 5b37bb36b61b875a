import type { Seconds } from './clock.js';

/** Formats a time in ISO 8601 and UTC. Fractions of a second are dropped, because MASC messages carry whole seconds. */
export function timeJson(time: Seconds): string {
  return `${new Date(time * 1000).toISOString().slice(0, -5)}Z`;
}
