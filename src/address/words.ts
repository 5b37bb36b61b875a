// Amounts for people.
import { formatSize } from './size.js';

/** The `within` of demand that names no range. Shown as a prefix, it puzzles people whose pool is far smaller. */
const ANYWHERE: Readonly<Record<string, string>> = { '224.0.0.0/4': 'IPv4', 'ff00::/8': 'IPv6' };

export function count(amount: number, one: string, many = `${one}s`): string {
  return `${formatSize(amount)} ${amount === 1 ? one : many}`;
}

/** Such as "256 local addresses in 239.1.0.0/16", or "256 IPv4 addresses". */
export function addressesWithin(amount: number, within: string, set?: string): string {
  const family = ANYWHERE[within];
  const noun = [set, family, 'address'].filter(Boolean).join(' ');
  return count(amount, noun, `${noun}es`) + (family ? '' : ` in ${within}`);
}

/** What follows the first of `total` things. */
export function andMore(total: number): string {
  return total > 1 ? ` and ${total - 1} more` : '';
}
