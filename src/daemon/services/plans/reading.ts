// Receives the body of an import and has it parsed into streams in a worker thread, so that MASC sessions are not held
// up.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { deserialize } from 'node:v8';
import { Worker } from 'node:worker_threads';
import type { RemarkJson } from '../../../api/schemas/plan.js';
import type { Row } from '../../../leases/import/adoption.js';
import { PLAN_LIMITS, type ReadOptions } from '../../../plans/plan.js';
import { codeOf } from '../../../system/errors.js';
import { Refusal } from '../../host/api/request.js';

const HEAP_MIB = 1024;
/**
 * The content types that are refused, because any web page can make a browser post them to any address. The empty
 * string stands for a body without a type.
 */
const FORM_TYPES = ['', 'text/plain', 'application/x-www-form-urlencoded', 'multipart/form-data'];

export interface Upload {
  /**
   * The body of the request. Each chunk has an ArrayBuffer of its own, so that it can be transferred to the worker
   * thread without a copy.
   */
  readonly chunks: Uint8Array[];
  readonly isBundle: boolean;
}

/** The input and the result of the worker thread. Each of the result's `pieces` is a serialized Reading. */
export type ThreadInput = Upload & { readonly options: ReadOptions };
export type ThreadResult = { readonly pieces: Uint8Array[] } | { readonly fault: string };

/** The streams of all files of an import, with the warnings and the remarks on lines that were skipped or refused. */
export interface Reading {
  readonly streams: Row[];
  readonly skipped: RemarkJson[];
  readonly refused: RemarkJson[];
  readonly warnings: string[];
}

/**
 * Reads the body of an import. It listens to events, because leaving a `for await` loop early would destroy the socket
 * before a refusal could be sent.
 */
export function receive(request: IncomingMessage): Promise<Upload> {
  const type = (request.headers['content-type'] ?? '').replace(/;.*/, '').trim().toLowerCase();
  return new Promise((resolve, reject) => {
    if (FORM_TYPES.includes(type) || !/^[\w.+-]+\/[\w.+-]+$/.test(type))
      throw new Refusal(415, 'expected the file as the body, with Content-Type: application/octet-stream');
    const tooLong = new Refusal(
      413,
      `the body is larger than ${PLAN_LIMITS.bytes / 2 ** 20} MiB; import it in parts`,
    );
    if (Number(request.headers['content-length']) > PLAN_LIMITS.bytes) throw tooLong;
    const chunks: Uint8Array[] = [];
    let small: Buffer[] = [];
    let [size, packed] = [0, 0];
    // Small chunks are joined into larger ones, because a client may send one byte at a time, and keeping each as a
    // chunk would cost far more memory than the data itself.
    const pack = (): void => {
      chunks.push(new Uint8Array(Buffer.concat(small)));
      [small, packed] = [[], size];
    };
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > PLAN_LIMITS.bytes) return reject(tooLong);
      small.push(chunk);
      if (size - packed >= 2 ** 16) pack();
    });
    request.on('end', () => {
      if (size > PLAN_LIMITS.bytes) return;
      pack();
      resolve({ chunks, isBundle: type === 'application/json' });
    });
    for (const event of ['error', 'close'])
      request.on(event, () => reject(new Refusal(400, 'the body was cut short')));
  });
}

export async function read(upload: Upload, options: ReadOptions, signal: AbortSignal): Promise<Reading> {
  const report = await inThread({ ...upload, options }, signal);
  if ('fault' in report) throw new Refusal(400, report.fault);
  const all: Reading = { streams: [], skipped: [], refused: [], warnings: [] };
  for (let bytes = report.pieces.shift(); bytes; bytes = report.pieces.shift()) {
    const { streams, skipped, refused, warnings }: Reading = deserialize(bytes);
    all.streams.push(...streams);
    all.skipped.push(...skipped);
    all.refused.push(...refused);
    all.warnings.push(...warnings);
    await setImmediate(undefined, { signal });
  }
  return all;
}

async function inThread(input: ThreadInput, signal: AbortSignal): Promise<ThreadResult> {
  const thread = new Worker(new URL('./reading-thread.js', import.meta.url), {
    workerData: input,
    transferList: input.chunks.map(({ buffer }) => buffer as ArrayBuffer),
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MIB },
  });
  // This listener keeps an error that the thread raises after the wait below has ended from crashing the daemon.
  thread.on('error', () => {});
  try {
    const [report] = await once(thread, 'message', { signal });
    return report;
  } catch (error) {
    if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    throw new Refusal(413, `reading it takes more than ${HEAP_MIB} MiB of memory; import it in parts`);
  } finally {
    void thread.terminate();
  }
}
