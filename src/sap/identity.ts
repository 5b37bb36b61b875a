// Which announcement a packet changes or deletes. In RFC 2974 the hash and the source name an announcement (§6), and
// the o= line a session (§5), but real announcers repeat both. Where it cannot be told, the old one stays until it
// falls silent: a group avoided for too long does less harm than one forgotten while in use.
import { Buffer } from 'node:buffer';
import type { Packet } from './wire.js';

/** Texts are kept as digests, so that what is remembered of a packet is small whatever its size. */
export interface Identity {
  readonly origin: string;
  hash: number;
  /** Of the whole description. */
  readonly content: number;
  /** Of the o= line without its version. */
  readonly session: number;
  readonly version: number;
  /** Of the s= line. */
  readonly title: number;
  /** Of the c= and m= lines. Undefined without any, as in a deletion that has only the o= line. */
  readonly media: number | undefined;
  /** False without a session ID, or with 0, which ffmpeg gives to every stream. */
  readonly hasId: boolean;
}

/** 52 bits, not cryptographic: it only tells apart the packets of one source address. */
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

/** Of two announcements from one address, whether `next` is a new version of `old` (§5). */
export function replaces(next: Identity, old: Identity): boolean {
  if (next.session !== old.session || next.origin !== old.origin) return false;
  if (next.hasId && next.version !== old.version) return true;
  // Another hash is another announcement: PipeWire gives the same o= and s= lines to streams that start in one second.
  // The name must match too, since two minisapservers number their hashes alike, and ffmpeg's random ones may collide.
  return next.hash === old.hash && next.title === old.title && (next.hasId || next.hash !== 0);
}

/**
 * Whether `next` may be a changed `old`, from an announcer that does not say so: one that was restarted, or that never
 * raises its version. Only whether `old` is repeated can tell.
 */
export function mayReplace(next: Identity, old: Identity): boolean {
  return next.title === old.title || (next.hasId && next.session === old.session);
}

/** Which of its sender's announcements a deletion means (§4). */
export function deletedBy<Stored extends Identity>(deletion: Identity, stored: Stored[]): Stored | undefined {
  // Each PipeWire process draws the same hashes, so a deletion that describes other media is of another stream.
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
