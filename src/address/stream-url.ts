// A group as players, playlists and people write it.
import type { Address } from './address.js';
import { isGroup } from './groups.js';
import { formatAddress, ParseError, parseAddress } from './text.js';

export interface StreamUrl {
  readonly address: Address;
  readonly port?: number;
  /** The sender, in the one spelling of formatAddress. */
  readonly source?: string;
}

/** udpxy and its kin relay the group that the path names. */
const RELAYED = /^https?:\/\/[^/]+(?:\/[^/?]*)*?\/(?:udp|rtp)\/([^/]+)/i;
/** Such as udp://, rtp://, igmp://, udp/ts:// and rtp+fec://. */
const SCHEME = /^[a-z][a-z\d+./-]*:\/\//i;
/** FFmpeg says `sources`, GStreamer `multicast-source`, and others `source`. */
const SOURCE_OPTION = /[?&](?:sources?|multicast-source)=\+?([^&#]*)/i;

/**
 * Reads `239.1.1.1`, `239.1.1.1:5004`, `[ff15::1]:5004`, `udp://@239.1.1.1:5004?pkt_size=1316`,
 * `rtp://10.0.0.1@239.1.1.1:5004` and `http://relay:4022/udp/239.1.1.1:5004`.
 * Undefined for anything else: a unicast address, a port past 65535, a source that is no sender's address.
 */
export function parseStreamUrl(text: string): StreamUrl | undefined {
  const url = text
    .trim()
    .replace(/^["'<](.*)["'>]$/, '$1')
    .replace(/%(40|3a|5b|5d)/gi, decodeURIComponent);
  // udpxy takes any of these for the colon.
  const relayed = RELAYED.exec(url)?.[1]?.replace(/[~+^-](?=\d+(\?|$))/, ':');
  const hasScheme = SCHEME.test(url);
  // Without a scheme, a slash makes a prefix. Kodi puts options after "|", and some playlists a remark after "$".
  const [target = ''] = (relayed ?? url.replace(SCHEME, '')).split(hasScheme ? /[/?#|$]/ : '?', 1);
  const at = target.indexOf('@');
  const group = parseEndpoint(target.slice(at + 1));
  if (!group || !isGroup(group.address)) return undefined;

  const [, option = ''] = SOURCE_OPTION.exec(url) ?? [];
  // Of several sources, none is the source.
  const from = target.slice(0, Math.max(at, 0)) || (option.includes(',') ? '' : option);
  if (from === '') return group;
  const source = parseEndpoint(from)?.address;
  if (source === undefined || isGroup(source) || typeof source !== typeof group.address) return undefined;
  // The unspecified address stands for any source.
  return Number(source) === 0 ? group : { ...group, source: formatAddress(source) };
}

function parseEndpoint(text: string): { address: Address; port?: number } | undefined {
  const [, host = text, digits] =
    /^\[([^\]%]+)(?:%[^\]]+)?\](?::(\d+))?$/.exec(text) ?? /^([\d.]+) *: *(\d+)$/.exec(text) ?? [];
  // Most texts are names, and a thrown error is dear.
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
