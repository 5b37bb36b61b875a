// This file parses a multicast group in the forms that media players, playlists and people write it in.
import type { Address } from './address.js';
import { isGroup } from './groups.js';
import { formatAddress, ParseError, parseAddress } from './text.js';

export interface StreamUrl {
  readonly address: Address;
  readonly port?: number;
  /**
   * `source` is the sender's address, spelt as `formatAddress` spells it so that two sources can be compared as text.
   */
  readonly source?: string;
}

/** An HTTP relay such as udpxy names the group in the URL's path, as in /udp/239.1.1.1:5004. */
const RELAYED = /^https?:\/\/[^/]+(?:\/[^/?]*)*?\/(?:udp|rtp)\/([^/]+)/i;
/** Any URL scheme is accepted, such as udp://, rtp://, igmp://, udp/ts:// and rtp+fec://. */
const SCHEME = /^[a-z][a-z\d+./-]*:\/\//i;
/**
 * The URL option that names the sender is `sources` in FFmpeg, `multicast-source` in GStreamer, and `source` elsewhere.
 */
const SOURCE_OPTION = /[?&](?:sources?|multicast-source)=\+?([^&#]*)/i;

/**
 * Parses `239.1.1.1`, `239.1.1.1:5004`, `[ff15::1]:5004`, `udp://@239.1.1.1:5004?pkt_size=1316`,
 * `rtp://10.0.0.1@239.1.1.1:5004` and `http://relay:4022/udp/239.1.1.1:5004`. Returns undefined for anything else, such
 * as a unicast address, a port above 65535, or a source that cannot be a sender's address.
 */
export function parseStreamUrl(text: string): StreamUrl | undefined {
  const url = text
    .trim()
    .replace(/^["'<](.*)["'>]$/, '$1')
    .replace(/%(40|3a|5b|5d)/gi, decodeURIComponent);
  // udpxy accepts "~", "+", "^" or "-" in place of the colon before the port.
  const relayed = RELAYED.exec(url)?.[1]?.replace(/[~+^-](?=\d+(\?|$))/, ':');
  const hasScheme = SCHEME.test(url);
  // A slash ends the group only in a URL with a scheme, because 239.1.1.0/24 is a prefix and must be refused. Kodi puts
  // options after "|", and some playlists put a remark after "$".
  const [target = ''] = (relayed ?? url.replace(SCHEME, '')).split(hasScheme ? /[/?#|$]/ : '?', 1);
  const at = target.indexOf('@');
  const group = parseEndpoint(target.slice(at + 1));
  if (!group || !isGroup(group.address)) return undefined;

  const [, option = ''] = SOURCE_OPTION.exec(url) ?? [];
  // A URL that lists several sources is read as having none, because a stream keeps only one.
  const from = target.slice(0, Math.max(at, 0)) || (option.includes(',') ? '' : option);
  if (from === '') return group;
  const source = parseEndpoint(from)?.address;
  if (source === undefined || isGroup(source) || typeof source !== typeof group.address) return undefined;
  // A source of 0.0.0.0 or :: stands for any sender.
  return Number(source) === 0 ? group : { ...group, source: formatAddress(source) };
}

function parseEndpoint(text: string): { address: Address; port?: number } | undefined {
  const [, host = text, digits] =
    /^\[([^\]%]+)(?:%[^\]]+)?\](?::(\d+))?$/.exec(text) ?? /^([\d.]+) *: *(\d+)$/.exec(text) ?? [];
  // Most texts that come here are names, not addresses. This quick test turns them down, because the error that
  // `parseAddress` throws is slow.
  if (!/^(\d{1,3}(\.\d{1,3}){3}|[\da-f]*:[\da-f:.]+)$/i.test(host)) return undefined;
  try {
    const address = parseAddress(host);
    if (digits === undefined) return { address };
    const port = Number(digits);
    return port >= 1 && port <= 0xffff ? { address, port } : undefined;
  } catch (error) {
    if (error instanceof ParseError) return undefined;
    throw error;
  }
}
