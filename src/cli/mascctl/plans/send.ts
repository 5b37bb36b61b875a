import type { IncomingMessage } from 'node:http';
import { formatSize } from '../../../address/size.js';
import type { ImportedJson, ProgressJson } from '../../../api/schemas/plan.js';
import { type ControlClient, readJsonLines } from '../../client.js';
import { BAD_USAGE, FAILED, Failure } from '../../program.js';
import { uploadOf } from './files.js';

export interface ImportOptions {
  readonly dryRun?: boolean;
  readonly partial?: boolean;
  readonly encoding?: string;
  readonly sheet?: string;
}

type Line = ProgressJson | ImportedJson | { readonly error: string; readonly status: number };

/**
 * The daemon reports an import's progress every second. The timeout is much longer, because giving up early
 * would leave the user not knowing whether the import was made.
 */
const TIMEOUT_SECONDS = 60;

export function sendPlan(
  client: ControlClient,
  paths: readonly string[],
  { dryRun, partial, encoding, sheet }: ImportOptions,
): Promise<ImportedJson> {
  const { type, body, file } = uploadOf(paths);
  const given = Object.entries({ file, encoding, sheet, 'dry-run': dryRun, partial, progress: true });
  const query = new URLSearchParams(
    given.flatMap(([key, value]): [string, string][] => (value === undefined ? [] : [[key, `${value}`]])),
  );
  const call = { method: 'POST', path: `/v1/import?${query}`, headers: { 'content-type': type }, body };
  return client.ask(call, follow, TIMEOUT_SECONDS);
}

async function follow(response: IncomingMessage): Promise<ImportedJson> {
  const start = Date.now() - 1000;
  const show = (text: string): void => void (process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`));
  let cut = new Error('the connection was closed');
  response.setTimeout(TIMEOUT_SECONDS * 1000, () => {
    cut = new Error(`nothing came for ${TIMEOUT_SECONDS} s`);
    response.destroy();
  });
  try {
    for await (const line of readJsonLines<Line>(response)) {
      if ('error' in line)
        throw new Failure(line.error, [400, 413].includes(line.status) ? BAD_USAGE : FAILED);
      if (!('stage' in line)) return line;
      const streams = `${formatSize(line.streams)} streams`;
      const doing = {
        reading: 'Reading the plan',
        checking: `Checking ${streams}`,
        saving: `Saving ${streams}`,
      };
      show(`${doing[line.stage]}, ${Math.round((Date.now() - start) / 1000)} s`);
    }
  } finally {
    show('');
  }
  throw cut;
}
