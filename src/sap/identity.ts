// Which announcement a packet changes or deletes. In the RFC the hash names an announcement (§6) and the o= line a
// session (§5), but real announcers repeat both. Where it cannot be told, the old one stays until it times out:
// a group avoided for too long does less harm than one forgotten while in use.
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

export function identify({ origin, hash }: Packet, sdp: string): Identity {
  const [user, id = '', version = '', ...host] = /^o=(.*)/m.exec(sdp)?.[1]?.trim().split(/\s+/) ?? [];
  return {
    origin,
    hash,
    content: digestOf(sdp),
    session: digestOf([user, id, ...host].join(' ')),
    version: digestOf(version),
    title: digestOf(/^s=.*/m.exec(sdp)?.[0] ?? ''),
    hasId: /[^0]/.test(id),
  };
}

/** Of two announcements from one address, whether `next` is a new version of `old` (§5). */
export function replaces(next: Identity, old: Identity): boolean {
  if (next.session !== old.session || next.origin !== old.origin) return false;
  // Two minisapservers on a host number their sessions alike, and never change a version.
  if (next.hasId) return next.version !== old.version || next.title === old.title;
  // ffmpeg draws its hashes at random, so among some hundred streams two share one.
  return next.hash !== 0 && next.hash === old.hash && next.title === old.title;
}

/** Which of its sender's announcements a deletion means (§4). */
export function deletedBy<Known extends Identity>(deletion: Identity, known: Known[]): Known | undefined {
  const named = known.filter(({ origin, hash }) => hash === deletion.hash && origin === deletion.origin);
  if (deletion.hash !== 0 && named.length === 1) return named[0];
  return (
    named.find(({ content }) => content === deletion.content) ??
    named.find(
      ({ hasId, session, version }) => hasId && session === deletion.session && version === deletion.version,
    )
  );
}
