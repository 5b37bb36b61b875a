// This module saves a download from the daemon atomically. The bytes go to a temporary file, which is synced
// and only then given its final name, so the file appears complete or not at all.
import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { causeOf } from '../../system/errors.js';
import { Failure } from '../program.js';

type Write = (chunks: AsyncIterable<Uint8Array>) => Promise<void>;

interface Target {
  readonly file: string;
  /** `name` is the path as the user typed it, for error messages. */
  readonly name: string;
  readonly mode: number | undefined;
  /** Moves the finished temporary file, `draft`, to its final name. */
  publish(draft: string): void;
}

/**
 * Runs a file operation, and reports its failure as "cannot write", so that a local error is not mistaken for
 * a failure of the connection to the daemon.
 */
export function writing<T>(name: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new Failure(`cannot write ${name}: ${causeOf(error)}`);
  }
}

export async function writeWhole<T>(
  { file, name, mode, publish }: Target,
  fill: (write: Write) => Promise<T>,
): Promise<T> {
  const draft = `${file}.${randomBytes(4).toString('hex')}.part`;
  const output = writing(name, () => openSync(draft, 'wx', mode));
  const interrupted = (signal: NodeJS.Signals): void => {
    rmSync(draft, { force: true });
    process.kill(process.pid, signal);
  };
  process.once('SIGINT', interrupted).once('SIGTERM', interrupted);
  try {
    const result = await fill(async (chunks) => {
      for await (const chunk of chunks) writing(name, () => writeFileSync(output, chunk));
    });
    writing(name, () => {
      fsyncSync(output);
      publish(draft);
    });
    return result;
  } finally {
    process.off('SIGINT', interrupted).off('SIGTERM', interrupted);
    closeSync(output);
    rmSync(draft, { force: true });
  }
}
