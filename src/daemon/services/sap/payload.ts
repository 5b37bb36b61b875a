// What the listener needs of zlib and of the SDP reader, each held to what a stranger's packet may cost.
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

/** Of one announcement. */
export const MAX_STREAMS = 64;
/** Enough for that many streams with a source filter each. */
const MAX_STEPS = 512;
/** Octets of a name. A cut character takes up to two more. */
const NAME = DETAIL_LIMITS.name - 2;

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
 * The reader also takes lists, ranges and URLs where people type them for a group, and one such word can cost it
 * milliseconds. It gets only the lines that it needs, with words as short and plain as SDP has them.
 */
function plainLine(line: string): string[] {
  if (line.startsWith('s=')) return [`s=${Buffer.from(line.slice(2)).toString('utf8', 0, NAME)}`];
  if (/^[vm]=/.test(line)) return [line.slice(0, 64)];
  // The medium has a c= line even so, and must not fall back on the session's.
  if (line.startsWith('c=')) return [CONNECTION.exec(line.trim())?.[0] ?? 'c=-'];
  return FILTER.test(line) ? [line] : [];
}

/**
 * Nobody can be asked for the charset of an announcement that declares none, or a wrong one. A name that is not UTF-8
 * is read as windows-1252, which includes Latin-1. The name alone decides, since no other line is shown.
 */
function guessText(sdp: Buffer): string {
  const name = Buffer.from(/^s=.*/m.exec(sdp.toString('latin1'))?.[0] ?? '', 'latin1');
  if (isUtf8(name)) return sdp.toString();
  // A device with a limit in octets may cut the last character of a UTF-8 name in two.
  const whole = name.toString().slice(0, -1);
  const isCut = /\P{ASCII}/u.test(whole) && !whole.includes('\ufffd');
  return isCut ? sdp.toString().replaceAll('\ufffd', '') : iconv.decode(sdp, 'windows-1252');
}

/** A file with a bad name or filter is refused, for its author to mend. An announced group is in use all the same. */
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
    // A part of a string keeps the whole alive, and a copy does not.
    return structuredClone(
      plan.streams.map(({ address, port, source, name }) => ({ address, port, source, name })),
    );
  } catch (error) {
    if (error instanceof TooLarge) return 'too-large';
    throw error;
  }
};
