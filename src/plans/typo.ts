// Detects mistyped groups. A slip in a group's first number makes a valid unicast address, such as 139.9.0.2. Plans
// also list unicast streams on purpose, so only an address that resembles a group is refused.
import { ParseError } from '../address/text.js';
import { narrow } from './cell.js';
import { shown } from './draft.js';

/**
 * Matches an address in a place where a group would stand: alone, in a UDP or RTP URL, or in the path of an HTTP
 * relay.
 */
const DESTINATION =
  /^(?:(?:udp|rtp|igmp)[\w+/]*:\/\/|https?:\/\/\S*\/(?:udp|rtp)\/|\([^,]*, ?)?(?:[^@\s]*@)?\[?(\d+\.\d+\.\d+\.\d+|[\da-f]{1,4}:[\da-f]*:[\da-f:]*)/i;
/**
 * Matches the addresses that are taken to be unicast on purpose: private, shared, local and documentation addresses
 * (RFC 6890), and global IPv6 ones.
 */
const DELIBERATE =
  /^(?:(?:0|10|127|192\.168|172\.(?:1[6-9]|2\d|3[01])|169\.254|100\.(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7])|192\.0\.2|198\.51\.100|203\.0\.113)\.|(?:[23][\da-f]{3}|f[cd][\da-f]{2}|fe80):)/i;
/**
 * Matches an IPv4 address whose first number could be a slip for 224 to 239: one digit is changed or left out, or two
 * digits are swapped.
 */
const NEAR = /^(?:\d?(?:2[4-9]|3\d)|2\d\d?|32\d)\./;

/** The second and third numbers of an IPv4 address, which the groups of one plan tend to share. */
export function middleOf(text: string): string | undefined {
  return /\d\.(\d+\.\d+)\.\d+(?![^@]*@)/.exec(text.slice(0, 200))?.[1];
}

/**
 * Throws a ParseError if a cell's unicast address looks like a mistyped group. `middles` holds the second and third
 * numbers of the groups around the cell; an address that shares them is suspect too.
 */
export function refuseTypo(cell: string, middles?: ReadonlySet<string | undefined>): void {
  const host = DESTINATION.exec(narrow(cell.slice(0, 200)))?.[1];
  if (host === undefined || DELIBERATE.test(host)) return;
  const isTypo = host.includes(':')
    ? /^(?:f[\da-f]{2,3}|[\da-f]f[\da-f]{2}):/i.test(host)
    : NEAR.test(host) || middles?.has(middleOf(host));
  if (!isTypo) return;
  const groups = host.includes(':') ? 'ff' : '224 to 239';
  throw new ParseError(
    `${shown(host)} is not multicast, and looks like a mistyped group, which begins with ${groups}; mend it, or put # before the line`,
  );
}
