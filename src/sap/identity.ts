// Decides which stored announcement a SAP packet changes or deletes. In RFC 2974 the hash and the source identify an
// announcement (§6), and the o= line identifies a session (§5), but real announcers reuse both. Where the match is
// uncertain, the old announcement stays until it times out: a group that is avoided for too long does less harm than
// one that is forgotten while in use.
import { Buffer } from 'node:buffer';
import type { Packet } from './wire.js';

/**
 * The parts of a SAP packet that tell its announcement from others. Texts are kept as digests, so that little memory
 * is needed however large the packet is.
 */
export interface Identity {
  readonly origin: string;
  hash: number;
  /** The digest of the whole session description. */
  readonly content: number;
  /** The digest of the o= line without its version field. This digest stays the same when a session is changed. */
  readonly session: number;
  readonly version: number;
  /** The digest of the s= line, which is the session's name. */
  readonly title: number;
  /**
   * The digest of the c= and m= lines. It is undefined if there are none, as in a deletion that has only the o= line.
   */
  readonly media: number | undefined;
  /** Whether the o= line has a usable session ID. The ID 0 does not count, since ffmpeg gives it to every stream. */
  readonly hasId: boolean;
}

/** Returns a 52-bit hash. It need not be cryptographic, since it only tells apart the packets of one source address. */
export function digest(data: Uint8Array): number {
  let [high, low] = [0x811c9dc5, data.length];
  for (let at = 0; at < data.length; at++) {
    high = Math.imul(high ^ (data[at] as number), 0x01000193);
    low = Math.imul((low << 13) | (low >>> 19), 0x5bd1e995) ^ high;
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0);
}

const digestOf = (text: string): number => digest(Buffer.from(text));

export function identify({ origin, hash }: Packet, description: Buffer): Identity {
  // Latin-1 keeps all octets apart, whatever their charset.
  const sdp = description.toString('latin1');
  const media = sdp.match(/^[cm]=.*/gm)?.join();
  const [user, id = '', version = '', ...host] = /^o=(.*)/m.exec(sdp)?.[1]?.trim().split(/\s+/) ?? [];
  return {
    origin,
    hash,
    content: digest(description),
    session: digestOf([user, id, ...host].join(' ')),
    version: digestOf(version),
    title: digestOf(/^s=.*/m.exec(sdp)?.[0] ?? ''),
    media: media === undefined ? undefined : digestOf(media),
    hasId: /[^0]/.test(id),
  };
}

/** Whether the announcement `next` is a new version of `old` (RFC 2974 §5). Both must come from one source address. */
export function replaces(next: Identity, old: Identity): boolean {
  if (next.session !== old.session || next.origin !== old.origin) return false;
  if (next.hasId && next.version !== old.version) return true;
  // Without a new version in the o= line, a different SAP message hash means a different announcement, since PipeWire
  // gives the same o= and s= lines to streams that start in the same second. The session name must match too, since two
  // minisapserver processes number their hashes alike, and ffmpeg's random hashes may collide.
  return next.hash === old.hash && next.title === old.title && (next.hasId || next.hash !== 0);
}

/**
 * Whether `next` might be a changed version of `old` from an announcer that does not mark changes, because it was
 * restarted or never raises its version. The listener finds out by waiting to see whether `old` is repeated.
 */
export function mayReplace(next: Identity, old: Identity): boolean {
  return next.title === old.title || (next.hasId && next.session === old.session);
}

/** Finds the announcement that a deletion packet refers to, among those stored for its sender (RFC 2974 §4). */
export function deletedBy<Stored extends Identity>(deletion: Identity, stored: Stored[]): Stored | undefined {
  // Every PipeWire process uses the same sequence of hashes, so a deletion whose c= and m= lines differ from an
  // announcement's belongs to another stream.
  const named = stored.filter(
    ({ origin, hash, media }) =>
      hash === deletion.hash && origin === deletion.origin && (deletion.media ?? media) === media,
  );
  if (deletion.hash !== 0 && named.length === 1) return named[0];
  const ofSession = named.filter(
    ({ hasId, session, version }) => hasId && session === deletion.session && version === deletion.version,
  );
  return (
    named.find(({ content }) => content === deletion.content) ??
    (ofSession.length === 1 ? ofSession[0] : undefined)
  );
}
