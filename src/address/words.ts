// This file puts amounts and groups into words for people. It loads no address parser, so mascctl stays quick to start.
import { formatSize } from './size.js';

/**
 * These prefixes, which are all of multicast, are shown as "IPv4" and "IPv6". They are the range of any demand that
 * names none, and as prefixes they would puzzle people whose pool is far smaller.
 */
const ANYWHERE: Readonly<Record<string, string>> = { '224.0.0.0/4': 'IPv4', 'ff00::/8': 'IPv6' };

export function count(amount: number, one: string, many = `${one}s`): string {
  return `${formatSize(amount)} ${amount === 1 ? one : many}`;
}

/** Describes an amount of addresses, such as "256 local addresses in 239.1.0.0/16" or "256 IPv4 addresses". */
export function addressesWithin(amount: number, within: string, set?: string, say = count): string {
  const family = ANYWHERE[within];
  const noun = [set, family, 'address'].filter(Boolean).join(' ');
  return say(amount, noun, `${noun}es`) + (family ? '' : ` in ${within}`);
}

/** Returns the " and 3 more" that follows the first of `total` items in a message, or nothing for a single item. */
export function andMore(total: number): string {
  return total > 1 ? ` and ${total - 1} more` : '';
}

export function groupText({ address, port }: { address: string; port?: number }): string {
  if (port === undefined) return address;
  return `${address.includes(':') ? `[${address}]` : address}:${port}`;
}
