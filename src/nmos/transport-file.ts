// A receiver's SDP after a move. Its own is edited, since the sender's may differ in more than the groups.
import type { Address } from '../address/address.js';
import { formatAddress } from '../address/text.js';
import { addressOf, isUnset } from './connection.js';

/** The lines that name a destination: RFC 4566 §5.7, RFC 4570 §3 and RFC 3605 §2.1. */
const DESTINATION = /^((?:c=|a=source-filter: ?(?:incl|excl) +|a=rtcp:\d+ +)IN +(?:IP[46]|\*) +)([^\s/]+)/;
const VERSION = /^(o=\S+ \S+ )(\d{1,30})(?= )/m;

/**
 * `targetOf` gives the new group for a destination, which is undefined if it is not set, in the media description of
 * that index. The result is undefined if nothing changes.
 */
export function regroupedSdp(
  sdp: string,
  targetOf: (destination: Address | undefined, media: number) => Address | undefined,
): string | undefined {
  let media = -1;
  const lines = sdp.split('\n').map((line) => {
    if (line.startsWith('m=')) media++;
    return line.replace(DESTINATION, (whole, start: string, text: string) => {
      const address = addressOf(text);
      const target =
        address !== undefined || isUnset(text) ? targetOf(address, Math.max(media, 0)) : undefined;
      return target === undefined ? whole : start + formatAddress(target);
    });
  });
  const next = lines.join('\n');
  if (next === sdp) return undefined;
  // A changed description has a higher version (RFC 4566 §5.2).
  return next.replace(VERSION, (_, start: string, version: string) => start + (BigInt(version) + 1n));
}
