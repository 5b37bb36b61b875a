// Imports and exports are rare, so the code that reads and writes files is loaded on first use.
import type { ServerResponse } from 'node:http';
import { setImmediate, setTimeout } from 'node:timers/promises';
import type { ImportedJson, ProgressJson } from '../../../api/schemas/plan.js';
import { Refusal } from '../../host/api/request.js';
import type { Handlers, JsonText } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';
import { refuse } from '../leases/refusal.js';
import { importPlan } from './import.js';
import { receive } from './reading.js';

const PROGRESS_MS = 1000;
/** The number of list items that are turned into JSON at a time, which takes a few milliseconds. */
const SLICE = 2000;

export function planHandlers(daemon: Daemon): Handlers<'POST /v1/import' | 'GET /v1/export'> {
  let isBusy = false;
  return {
    async 'POST /v1/import'(query, { by, request, response }) {
      if (isBusy) throw new Refusal(409, 'another import is under way; try again when it has ended');
      isBusy = true;
      const left = new AbortController();
      response.once('close', () => left.abort());
      let progress: ProgressJson = { stage: 'reading', streams: 0 };
      const upload = receive(request);
      const work = upload
        .then((body) =>
          importPlan(daemon, body, query, {
            by,
            signal: left.signal,
            onProgress: (next) => (progress = next),
          }),
        )
        .catch((error) => {
          if (left.signal.aborted) throw new Refusal(400, 'the client has left');
          return refuse(error);
        })
        .finally(() => (isBusy = false));
      const isDone = work.then(
        () => true,
        () => true,
      );
      const endsSoon = (): Promise<boolean> =>
        Promise.race([isDone, setTimeout(PROGRESS_MS, false, { ref: false })]);

      await Promise.race([upload, work]);
      const isQuiet = query.progress !== 'true' || (await endsSoon());
      return isQuiet ? jsonOf(await work) : withProgress(work, endsSoon, () => progress, response);
    },
    async 'GET /v1/export'({ format }, { response }) {
      const { exportPlan } = await import('./export.js');
      return exportPlan(daemon.leases, format, response).catch(refuse);
    },
  };
}

async function* withProgress(
  work: Promise<ImportedJson>,
  endsSoon: () => Promise<boolean>,
  progress: () => ProgressJson,
  response: ServerResponse,
): AsyncIterable<string> {
  response.setHeader('content-type', 'application/x-ndjson');
  do yield `${JSON.stringify(progress())}\n`;
  while (!(await endsSoon()));
  const answer = await work.catch((error: Error) => error);
  if (answer instanceof Refusal)
    yield `${JSON.stringify({ error: answer.message, status: answer.status })}\n`;
  else if (answer instanceof Error) throw answer;
  else yield* jsonOf(answer);
}

/**
 * Yields the answer as one line of JSON. It comes in pieces, because its lists may be long enough to hold up the event
 * loop.
 */
async function* jsonOf(answer: ImportedJson): JsonText<ImportedJson> {
  let text = '';
  for (const [key, value] of Object.entries(answer)) {
    if (value === undefined) continue;
    text += `${text === '' ? '{' : ','}"${key}":`;
    if (!Array.isArray(value) || value.length <= SLICE) {
      text += JSON.stringify(value);
      continue;
    }
    for (let at = 0; at < value.length; at += SLICE) {
      yield `${text}${at === 0 ? '[' : ','}${JSON.stringify(value.slice(at, at + SLICE)).slice(1, -1)}`;
      text = '';
      await setImmediate();
    }
    text = ']';
  }
  yield `${text}}\n`;
}
