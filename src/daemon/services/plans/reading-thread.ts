// The worker thread that parses the files of an import. Parsing takes seconds and much memory, so it is kept off the
// main thread.
import { serialize } from 'node:v8';
import { parentPort, workerData } from 'node:worker_threads';
import { bundle } from '../../../api/schemas/plan.js';
import type { Row } from '../../../leases/import/adoption.js';
import { MOST_CAUTIONS } from '../../../leases/table/cautions.js';
import { PLAN_LIMITS, PlanError } from '../../../plans/plan.js';
import { readPlan } from '../../../plans/read.js';
import { isOfUnread } from '../../../plans/unread.js';
import type { Reading, ThreadInput, ThreadResult } from './reading.js';

/**
 * The size, in characters, of each piece in which the result is handed over. The main thread decodes one piece at a
 * time, in a few milliseconds.
 */
const PIECE = 200_000;
/**
 * Each stream, warning, or remark on a skipped or refused line adds this many characters to the size of a piece of the
 * result, besides its own text.
 */
const OVERHEAD = 50;

function filesOf({ chunks, isBundle, options }: ThreadInput): { name: string | undefined; bytes: Buffer }[] {
  const body = Buffer.concat(chunks);
  if (!isBundle) return [{ name: options.file, bytes: body }];
  try {
    const { files } = bundle.parse(JSON.parse(body.toString()));
    // File names must be unique, because the answer identifies a line by its number and its file's name.
    if (new Set(files.map(({ name }) => name)).size === files.length)
      return files.map(({ name, base64 }) => ({ name, bytes: Buffer.from(base64, 'base64') }));
  } catch {}
  throw new PlanError('expected JSON as {"files": [{"name": ..., "base64": ...}]}, with each name once');
}

function weightOf({ name = '', labels }: Row): number {
  return Object.entries(labels).reduce((sum, [key, value]) => sum + key.length + value.length, name.length);
}

async function read(input: ThreadInput): Promise<Uint8Array[]> {
  const pieces: Uint8Array[] = [];
  const empty = (): Reading => ({ streams: [], skipped: [], refused: [], warnings: [] });
  const total = { streams: 0, remarks: 0, warnings: 0, text: 0 };
  let [piece, weight] = [empty(), 0];
  const grown = (text: number): void => {
    // The total text is limited, because a small workbook can repeat one long shared string in every cell.
    total.text += text;
    if (total.text > PLAN_LIMITS.unpackedBytes)
      throw new PlanError(
        `its names and labels come to over ${PLAN_LIMITS.unpackedBytes / 2 ** 20} MiB; import it in parts`,
      );
    if (total.streams > PLAN_LIMITS.streams || total.remarks > PLAN_LIMITS.streams)
      throw new PlanError(
        `there are more than ${PLAN_LIMITS.streams} streams or remarks; import it in parts`,
      );
    weight += text + OVERHEAD;
    if (weight < PIECE) return;
    pieces.push(serialize(piece));
    [piece, weight] = [empty(), 0];
  };

  for (const { name, bytes } of filesOf(input)) {
    const file = input.isBundle ? name : undefined;
    const plan = await readPlan(bytes, { ...input.options, file: name }).catch((error) => {
      if (file === undefined || !(error instanceof PlanError)) throw error;
      return { streams: [], skipped: [], refused: [{ line: 0, reason: error.message }], warnings: [] };
    });
    for (const stream of plan.streams) {
      piece.streams.push(file === undefined ? stream : { ...stream, file });
      total.streams++;
      grown(weightOf(stream));
    }
    for (const kind of ['skipped', 'refused'] as const)
      for (const remark of plan[kind]) {
        piece[kind].push({ file, ...remark });
        total.remarks++;
        grown(remark.reason.length);
      }
    for (const text of plan.warnings) {
      if (!isOfUnread(text) && ++total.warnings > MOST_CAUTIONS) continue;
      piece.warnings.push(file === undefined ? text : `${file}: ${text}`);
      grown(text.length);
    }
  }
  if (total.warnings > MOST_CAUTIONS)
    piece.warnings.push(`There are ${total.warnings - MOST_CAUTIONS} more warnings about the files.`);
  return [...pieces, serialize(piece)];
}

try {
  const pieces = await read(workerData);
  parentPort?.postMessage(
    { pieces } satisfies ThreadResult,
    pieces.map(({ buffer }) => buffer as ArrayBuffer),
  );
} catch (error) {
  if (!(error instanceof PlanError)) throw error;
  parentPort?.postMessage({ fault: error.message } satisfies ThreadResult);
}
