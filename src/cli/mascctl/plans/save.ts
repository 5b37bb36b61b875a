import { randomBytes } from 'node:crypto';
import {
  closeSync,
  copyFileSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { extname, resolve } from 'node:path';
import { callOf } from '../../../api/client.js';
import { EXPORT_FORMATS } from '../../../plans/plan.js';
import { causeOf } from '../../../system/errors.js';
import type { ControlClient } from '../../client.js';
import { BAD_USAGE, Failure } from '../../program.js';

export interface Exported {
  readonly file: string;
  readonly streams: number;
  /** Where the file that had this name is kept. */
  readonly previous?: string;
}

/** A table begins only once all labels have been seen. */
const PATIENCE_SECONDS = 120;

/** The file appears whole, or not at all. One that is replaced is kept beside it, as it may be the only copy of a plan. */
export async function savePlan(client: ControlClient, name: string): Promise<Exported> {
  const ending = extname(name).toLowerCase().replace('.m3u8', '.m3u');
  const format = EXPORT_FORMATS.find((format) => ending === `.${format}`);
  if (!format)
    throw new Failure(`the ending picks the format, so ${name} must end in .csv, .xlsx or .m3u`, BAD_USAGE);
  /** Tells this side's errors from the connection's. */
  const local = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw new Failure(`cannot write ${name}: ${causeOf(error)}`);
    }
  };
  const old = local(() => statSync(name, { throwIfNoEntry: false }));
  if (old && !old.isFile())
    throw new Failure(`cannot write ${name}: it is not a plain file; choose another name`);
  const file = old ? realpathSync(name) : resolve(name);
  const draft = `${file}.${randomBytes(4).toString('hex')}.part`;
  const output = local(() => openSync(draft, 'wx', old?.mode));
  const interrupted = (signal: NodeJS.Signals): void => {
    rmSync(draft, { force: true });
    process.kill(process.pid, signal);
  };
  process.once('SIGINT', interrupted).once('SIGTERM', interrupted);
  try {
    const streams = await client.ask(
      callOf('GET /v1/export', { format }),
      async (response) => {
        response.setTimeout(PATIENCE_SECONDS * 1000, () =>
          response.destroy(new Error(`nothing came for ${PATIENCE_SECONDS} s`)),
        );
        for await (const chunk of response) local(() => writeFileSync(output, chunk));
        return Number(response.headers['mascd-streams']);
      },
      PATIENCE_SECONDS,
    );
    const previous = old && `${file}.bak`;
    local(() => {
      fsyncSync(output);
      if (previous) {
        rmSync(previous, { force: true });
        copyFileSync(file, previous);
      }
      renameSync(draft, file);
    });
    return { file, streams, previous };
  } finally {
    process.off('SIGINT', interrupted).off('SIGTERM', interrupted);
    closeSync(output);
    rmSync(draft, { force: true });
  }
}
