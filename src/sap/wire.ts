// Decodes SAP packets (RFC 2974 §6). The header is read separately from the body, since a repeated announcement can
// be recognized without parsing its body.
import type { Buffer } from 'node:buffer';

/**
 * The largest body that is read, in octets, both before and after decompression. RFC 2974 advises packets of no more
 * than 1 kB.
 */
const MAX_BODY = 8192;

const VERSION = 1;
const FLAG = { ipv6: 0x10, deletion: 0x04, encrypted: 0x02, compressed: 0x01 };

export const UNREADABLE = ['malformed', 'encrypted', 'not-sdp', 'too-large'] as const;
export type Unreadable = (typeof UNREADABLE)[number];

/** Undoes zlib's compression, and gives up once the result would pass `limit` octets. */
export type Inflate = (data: Buffer, limit: number) => Buffer | 'malformed' | 'too-large';

export interface Packet {
  readonly isDeletion: boolean;
  readonly isCompressed: boolean;
  /** The message identifier hash. Early announcers always send 0. */
  readonly hash: number;
  /**
   * The header's originating source, in hex. It is only compared and never used as an address, since some announcers
   * make it up.
   */
  readonly origin: string;
  /** The optional payload type, followed by the payload. This buffer is a view into the datagram, not a copy. */
  readonly body: Buffer;
}

export function decode(data: Buffer): Packet | Unreadable {
  const [flags = 0, authenticationWords = 0] = data;
  const originEnd = flags & FLAG.ipv6 ? 20 : 8;
  // mascd has no keys with which to check a signature, so the authentication data is skipped.
  const bodyStart = originEnd + 4 * authenticationWords;
  if (flags >> 5 !== VERSION || data.length < bodyStart) return 'malformed';
  if (flags & FLAG.encrypted) return 'encrypted';
  if (data.length - bodyStart > MAX_BODY) return 'too-large';
  return {
    isDeletion: (flags & FLAG.deletion) !== 0,
    isCompressed: (flags & FLAG.compressed) !== 0,
    hash: data.readUInt16BE(2),
    origin: data.toString('hex', 4, originEnd),
    body: data.subarray(bodyStart),
  };
}

/**
 * Extracts a packet's SDP. An announcement carries a whole description; a deletion may carry only the o= line, or
 * nothing.
 */
export function payloadOf(packet: Packet, inflate: Inflate): { sdp: Buffer } | Unreadable {
  const body = packet.isCompressed ? inflate(packet.body, MAX_BODY) : packet.body;
  if (typeof body === 'string') return body;
  const start = packet.isDeletion ? /^(?:v=0|o=|\s*$)/ : /^v=0/;
  // A NUL octet ends the payload type. Some announcers put another at the end of the payload.
  const [first = '', second] = body.toString('latin1').split('\0', 2);
  if (start.test(first)) return { sdp: body.subarray(0, first.length) };
  if (second === undefined) return 'malformed';
  if (!/^application\/sdp\s*(?:;|$)/i.test(first)) return 'not-sdp';
  const afterType = body.subarray(first.length + 1);
  return start.test(second) ? { sdp: afterType.subarray(0, second.length) } : 'malformed';
}
