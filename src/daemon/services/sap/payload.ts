// Decompresses and parses the payload of a SAP announcement. Anybody on the link can send one, so the time and memory
// that each may cost are limited.
import { isUtf8 } from 'node:buffer';
import { inflateSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { DETAIL_LIMITS } from '../../../leases/details.js';
import { Draft } from '../../../plans/draft.js';
import type { Plan } from '../../../plans/plan.js';
import { readSdp } from '../../../plans/sdp.js';
import { decodeSdp } from '../../../plans/sdp-charset.js';
import type { SapHost } from '../../../sap/listener.js';
import type { Inflate } from '../../../sap/wire.js';
import { codeOf } from '../../../system/errors.js';

/** The most streams that one announcement may describe. */
export const MAX_STREAMS = 64;
/**
 * The most steps of work that the SDP reader may spend on one announcement, which is enough for `MAX_STREAMS` streams
 * with a source filter each.
 */
const MAX_STEPS = 512;
/**
 * The octets to which a session name is cut. Two are held in reserve, because a character that is cut in the middle
 * becomes a replacement character of three octets.
 */
const MAX_NAME_OCTETS = DETAIL_LIMITS.name - 2;

const CONNECTION = /^c= ?IN {1,4}IP[46] {1,4}[\w.:]{1,45}(?:\/\d{1,9}){0,2}$/i;
const FILTER = /^a=source-filter: {0,4}(?:[\w.:*/]{1,64}(?: {1,4}|$))+$/i;

class TooLarge extends Error {}

export const inflate: Inflate = (data, limit) => {
  try {
    return inflateSync(data, { maxOutputLength: limit });
  } catch (error) {
    return codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? 'too-large' : 'malformed';
  }
};

/**
 * Reduces an SDP line to what the SDP reader needs, or drops it. That reader also accepts the lists, ranges and URLs
 * that people type for a group, and one such word can cost it milliseconds, so only short words in plain SDP syntax are
 * passed on.
 */
function plainLine(line: string): string[] {
  if (line.startsWith('s=')) return [`s=${Buffer.from(line.slice(2)).toString('utf8', 0, MAX_NAME_OCTETS)}`];
  if (/^[vm]=/.test(line)) return [line.slice(0, 64)];
  // An unreadable c= line is replaced rather than dropped, so that its media description does not inherit the session's
  // address.
  if (line.startsWith('c=')) return [CONNECTION.exec(line.trim())?.[0] ?? 'c=-'];
  return FILTER.test(line) ? [line] : [];
}

/**
 * Decodes an announcement that declares no charset, or a wrong one. If the session name is not UTF-8, the text is read
 * as windows-1252, which includes Latin-1. Only the name decides, because no other line is shown.
 */
function guessText(sdp: Buffer): string {
  const name = Buffer.from(/^s=.*/m.exec(sdp.toString('latin1'))?.[0] ?? '', 'latin1');
  if (isUtf8(name)) return sdp.toString();
  // A device with a limit in octets may cut the last character of a UTF-8 name in two.
  const whole = name.toString().slice(0, -1);
  const isCut = /\P{ASCII}/u.test(whole) && !whole.includes('\ufffd');
  return isCut ? sdp.toString().replaceAll('\ufffd', '') : iconv.decode(sdp, 'windows-1252');
}

/**
 * Returns the streams that an announcement describes. A bad name or source filter would get an imported SDP file
 * refused, but here the group is reported anyway, because it is in use all the same.
 */
export const streamsOf: SapHost['streamsOf'] = (sdp) => {
  let steps = 0;
  const read = (lines: string[]): Plan =>
    readSdp(lines.join('\n'), new Draft(), (more) => {
      steps += more;
      if (steps > MAX_STEPS) throw new TooLarge();
    });
  const lines = decodeSdp(sdp, guessText)
    .split(/[\r\n]+/)
    .flatMap(plainLine);
  try {
    let plan = read(lines);
    if (plan.refused.length > 0) {
      const unfiltered = read(lines.filter((line) => !/^a=/i.test(line)));
      if (unfiltered.refused.length < plan.refused.length) plan = unfiltered;
    }
    if (plan.streams.length > MAX_STREAMS) return 'too-large';
    if (plan.streams.length === 0 && plan.refused.length > 0) return 'malformed';
    // The result is cloned, because a substring would keep the announcement's whole text in memory.
    return structuredClone(
      plan.streams.map(({ address, port, source, name }) => ({ address, port, source, name })),
    );
  } catch (error) {
    if (error instanceof TooLarge) return 'too-large';
    throw error;
  }
};
