import { copyFileSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { callOf } from '../../../api/client.js';
import { EXPORT_FORMATS } from '../../../plans/plan.js';
import type { ControlClient } from '../../client.js';
import { BAD_USAGE, Failure } from '../../program.js';
import { writeWhole, writing } from '../whole-file.js';

export interface Exported {
  readonly file: string;
  readonly streams: number;
  /** If the export replaced a file, `previous` is the path of the copy that was kept of it. */
  readonly previous?: string;
}

/**
 * An export gets a long timeout, because the daemon must see the labels of all leases before it can send a
 * table's headings.
 */
const TIMEOUT_SECONDS = 120;

/**
 * Exports all streams to the file `name`. An existing file is kept with `.bak` added to its name, because it
 * may be the only copy of an address plan.
 */
export async function savePlan(client: ControlClient, name: string): Promise<Exported> {
  const ending = extname(name).toLowerCase().replace('.m3u8', '.m3u');
  const format = EXPORT_FORMATS.find((format) => ending === `.${format}`);
  if (!format)
    throw new Failure(`the ending picks the format, so ${name} must end in .csv, .xlsx or .m3u`, BAD_USAGE);
  const old = writing(name, () => statSync(name, { throwIfNoEntry: false }));
  if (old && !old.isFile())
    throw new Failure(`cannot write ${name}: it is not a plain file; choose another name`);
  const file = old ? realpathSync(name) : resolve(name);
  const previous = old && `${file}.bak`;
  const publish = (draft: string): void => {
    if (previous) {
      rmSync(previous, { force: true });
      copyFileSync(file, previous);
    }
    renameSync(draft, file);
  };
  const streams = await writeWhole({ file, name, mode: old?.mode, publish }, (write) =>
    client.ask(
      callOf('GET /v1/export', { format }),
      async (response) => {
        response.setTimeout(TIMEOUT_SECONDS * 1000, () =>
          response.destroy(new Error(`nothing came for ${TIMEOUT_SECONDS} s`)),
        );
        await write(response);
        return Number(response.headers['mascd-streams']);
      },
      TIMEOUT_SECONDS,
    ),
  );
  return { file, streams, previous };
}
