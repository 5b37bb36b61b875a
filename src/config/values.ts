import type { z } from 'zod';
import { isGroup } from '../address/groups.js';
import { isMulticast, prefixAt } from '../address/prefix.js';
import { parseAddress, parseIdentifier, parsePrefix, parseRange } from '../address/text.js';
import type { Seconds } from '../time/clock.js';
import { formatDuration, parseDuration } from '../time/duration.js';
import { EXPECTED_PATH, isPath } from './paths.js';
import { scalar } from './yaml/shapes.js';

const FLAGS = new Map(
  Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }),
);

export const flag = scalar('true or false', (text) => FLAGS.get(text.toLowerCase()), { type: 'boolean' });

export const path = scalar(EXPECTED_PATH, (text) => (isPath(text) ? text : undefined));

export const identifier = scalar('a number (64512, AS64512, 1.10) or an address', parseIdentifier, {
  anyOf: [{ type: 'integer', minimum: 0 }, { type: 'string' }],
});

export const multicastPrefix = scalar('a multicast prefix, inside 224.0.0.0/4 or ff00::/8', (text) => {
  const prefix = parsePrefix(text);
  return isMulticast(prefix) ? prefix : undefined;
});

export const multicastRange = scalar('a multicast prefix, first-last, or one address', (text) => {
  const range = parseRange(text);
  return isGroup(range.first) && isGroup(range.last) ? range : undefined;
});

/** A whole number must be plain digits, because 1.024 and 1,024 mean different things in different countries. */
export function wholeNumber(expected: string, min: number, max: number): z.ZodType<number> {
  return scalar(
    expected,
    (text) => {
      const value = Number(text);
      return /^\d+$/.test(text) && value >= min && value <= max ? value : undefined;
    },
    { type: 'integer', minimum: min, maximum: max },
  );
}

export const addressCount = wholeNumber('a number of addresses in plain digits, 1 or more', 1, 2 ** 120);

/**
 * Parses a duration from `min` to `max`. Fractions of a second are refused, because protocol messages carry whole
 * seconds.
 */
export function wholeSeconds(text: string, min: Seconds, max: Seconds): Seconds | undefined {
  const exact = parseDuration(text) ?? Number.NaN;
  const whole = Math.round(exact);
  return Math.abs(exact - whole) < 1e-6 && whole >= min && whole <= max ? whole : undefined;
}

export function duration(max: Seconds): z.ZodType<Seconds> {
  const expected = `a duration such as 30s, 10m, 48h or 30d, in whole seconds from 1s to ${formatDuration(max)}`;
  return scalar(expected, (text) => wholeSeconds(text, 1, max), {
    anyOf: [{ type: 'integer', minimum: 1, maximum: max }, { type: 'string' }],
  });
}

export const interfaceName = scalar('the name of a network interface', (text) =>
  /^[^\s/:%\p{Cc}]+$/u.test(text) && Buffer.byteLength(text) <= 15 ? text : undefined,
);

export const subnet = scalar('a unicast subnet such as 192.0.2.0/24, or one address', (text) => {
  const prefix = text.includes('/') ? parsePrefix(text) : prefixAt(parseAddress(text));
  return isMulticast(prefix) ? undefined : prefix;
});
