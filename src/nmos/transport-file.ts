// Makes a receiver's new SDP when its sender moves to other groups. The receiver's own SDP is edited, since the
// sender's may differ from it in more than the groups.
import type { Address } from '../address/address.js';
import { formatAddress } from '../address/text.js';
import { addressOf, isUnset } from './connection.js';

/**
 * Matches the SDP lines that name a destination: c= (RFC 4566 §5.7), a=source-filter (RFC 4570 §3) and a=rtcp (RFC
 * 3605 §2.1).
 */
const DESTINATION = /^((?:c=|a=source-filter: ?(?:incl|excl) +|a=rtcp:\d+ +)IN +(?:IP[46]|\*) +)([^\s/]+)/;
const VERSION = /^(o=\S+ \S+ )(\d{1,30})(?= )/m;

/**
 * Replaces the groups in an SDP, and returns undefined if nothing changes. `targetOf` gets each destination
 * (undefined if it is not set) with the index of its media description, and returns the new group, or undefined to
 * keep the old one.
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
  // A changed description must have a higher version in its o= line (RFC 4566 §5.2).
  return next.replace(VERSION, (_, start: string, version: string) => start + (BigInt(version) + 1n));
}
