// Saving what the daemon sends, so that the file appears whole and synced, or not at all.
import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { causeOf } from '../../system/errors.js';
import { Failure } from '../program.js';

type Write = (chunks: AsyncIterable<Uint8Array>) => Promise<void>;

interface Target {
  readonly file: string;
  /** As the user gave it. */
  readonly name: string;
  readonly mode: number | undefined;
  /** Gives the finished draft the file's name. */
  publish(draft: string): void;
}

/** Tells this side's errors from the connection's. */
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
