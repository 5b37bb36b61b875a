import { Draft, linesOf } from './draft.js';
import { decode } from './encoding.js';
import { isPlaylist, readM3u } from './m3u.js';
import { PLAN_LIMITS, type Plan, PlanError, type ReadOptions } from './plan.js';
import { readSdpFile } from './sdp.js';
import { decodeSdp } from './sdp-charset.js';
import { readTable } from './table/read.js';
import type { Row } from './table/row.js';
import { isOwnCsv, splitText } from './table/separated.js';
import { withUnread } from './unread.js';
import { readWorkbook } from './xlsx/read.js';
import { isXspf, readXspf } from './xspf.js';

const SAVE = 'save the plan as xlsx or CSV, and import that';

/**
 * The file formats that people try to import but mascd cannot read, keyed by their first bytes in hex, with the
 * advice for each.
 */
const FOREIGN = {
  d0cf11e0: `this is an old Excel file (.xls), or a workbook with a password; without a password, ${SAVE}`,
  '255044462d': `this is a PDF; from the program that made it, ${SAVE}`,
  '1f8b': 'this file is packed with gzip; unpack it first',
  '7b5c727466': `this is rich text (.rtf); ${SAVE}`,
};

function* cellsOf(rows: readonly Row[]): Generator<[line: number, text: string]> {
  for (const { line, cells } of rows) yield [line, cells.join('\t')];
}

/**
 * Reads a plan file, whose format is detected from its content. Throws a PlanError if the file as a whole cannot be
 * read. A long file blocks the calling thread for seconds.
 */
export async function readPlan(
  bytes: Buffer,
  { file = '', encoding, sheet }: ReadOptions = {},
): Promise<Plan> {
  if (bytes.length > PLAN_LIMITS.bytes) {
    throw new PlanError(`the file is larger than ${PLAN_LIMITS.bytes / 2 ** 20} MiB; import it in parts`);
  }
  const start = bytes.toString('hex', 0, 8);
  for (const [mark, reason] of Object.entries(FOREIGN))
    if (start.startsWith(mark)) throw new PlanError(reason);
  const draft = new Draft();
  if (/^504b0[35]0[46]/.test(start)) {
    const rows = readWorkbook(bytes, sheet, draft);
    readTable(rows, draft);
    return withUnread(draft.finish(), cellsOf(rows));
  }

  const decodeText = (rest: Buffer): string => decode(rest, encoding, draft);
  const text = encoding === undefined ? decodeSdp(bytes, decodeText) : decodeText(bytes);
  if (!/\S/.test(text)) throw new PlanError('the file is empty');
  if (sheet !== undefined) draft.warn('--sheet was not used, as the file is not a workbook');
  const top = isOwnCsv(text) ? '' : text.slice(0, 4096);
  const isSdp = /^[ \t]*v ?= ?0[ \t]*$/m.test(top) || /^[ \t]*c=IN IP[46] /m.test(top);
  const isMarked = /^[ \t]*#EXT(?:M3U|INF)/im.test(top);
  if (isXspf(top)) readXspf(text, draft);
  else if (/^\s*(?:<[?!a-z][^>]*>\s*<|\[\s*\{|\{\s*")/i.test(top))
    throw new PlanError(`this is XML, HTML or JSON; ${SAVE}`);
  // A table may have an SDP description in a quoted cell, which does not make it an SDP file.
  else if (isSdp && !/"\s*v=0\n/.test(top)) readSdpFile(text, draft);
  else if (isMarked ? isPlaylist(text) : top && /\.m3u8?$/i.test(file) && !/[,;\t]/.test(top))
    readM3u(text, draft);
  else readTable(splitText(text), draft);
  return withUnread(draft.finish(), linesOf(text));
}
