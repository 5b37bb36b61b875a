import type { RequestListener } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { codeOf } from '../errors.js';
import type { Emit } from '../events.js';
import type { ErrorJson } from './api.js';

/** The text of a JSON answer, in pieces. The next is asked for only when the client has room for it. */
export type Body = Iterable<string> | AsyncIterable<string>;

export interface Route {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly path: string;
  answer(): Body;
}

/** A few milliseconds of work. */
const SLICE = 500;

export function json<T>(value: T): Body {
  return [`${JSON.stringify(value, undefined, 2)}\n`];
}

/** An array of any length, an item to a line. Sessions and timers get their turn between slices. */
export async function* jsonList<T>(
  items: readonly T[],
  convert: (item: T) => unknown,
): AsyncIterable<string> {
  for (let start = 0; start < items.length; start += SLICE) {
    const lines = items.slice(start, start + SLICE).map((item) => JSON.stringify(convert(item)));
    yield `${start === 0 ? '[' : ','}\n  ${lines.join(',\n  ')}`;
    await setImmediate();
  }
  yield items.length === 0 ? '[]\n' : '\n]\n';
}

export function router(routes: readonly Route[], emit: Emit): RequestListener {
  return async (request, response) => {
    const [path = ''] = (request.url ?? '').split('?');
    const refuse = (status: number, error: string): void => {
      response.writeHead(status).end(`${JSON.stringify({ error } satisfies ErrorJson)}\n`);
    };
    response.setHeader('content-type', 'application/json');
    const here = routes.filter((route) => route.path === path);
    if (here.length === 0) {
      return refuse(
        404,
        `no such path; there are ${[...new Set(routes.map((route) => route.path))].join(', ')}`,
      );
    }
    const route = here.find(({ method }) => method === request.method);
    if (!route) {
      const allowed = here.map(({ method }) => method).join(', ');
      response.setHeader('allow', allowed);
      return refuse(405, `${path} takes ${allowed}`);
    }
    try {
      await pipeline(route.answer(), response);
    } catch (error) {
      // A client may hang up when it has seen enough.
      if (codeOf(error) === 'ERR_STREAM_PREMATURE_CLOSE') return;
      emit({ kind: 'request-failed', path, error: String(error) });
      if (!response.headersSent) refuse(500, String(error));
    }
  };
}
