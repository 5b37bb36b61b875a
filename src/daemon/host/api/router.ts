import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { accessOf } from '../../../api/access.js';
import { allRoutes } from '../../../api/routes.js';
import type { Answer, ErrorJson, Input, JsonRouteName, RouteName } from '../../../api/types.js';
import { ROLES } from '../../../config/sections/http.js';
import { CommandError } from '../../../masc/command-error.js';
import { codeOf } from '../../../system/errors.js';
import type { Clock } from '../../../time/clock.js';
import type { Emit } from '../events.js';
import { allowSlowBody, discardBody, REQUEST_MS } from './body-deadline.js';
import { type Caller, localCaller } from './caller.js';
import { checked, Refusal, readInput, readQuery, readTarget } from './request.js';

/**
 * The text or bytes of an answer, in pieces. The next is asked for only when the client has room for it.
 * A Readable may go on without end: it is destroyed when the client leaves.
 */
type Body = Iterable<string> | AsyncIterable<string | Uint8Array>;

/** The text of a JSON value, in pieces. `value` only carries the type. */
export type JsonText<Value> = AsyncIterable<string> & { readonly value?: Value };

type Reply<Name extends RouteName> = Name extends JsonRouteName
  ? Answer<Name> | JsonText<Answer<Name>>
  : Body;

/** What a handler may need to know besides its input. */
interface Context {
  /** Who asks, as the history names them. */
  readonly by: string;
  /** Of an `upload` route, the body is still unread. */
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

/** Answers one route of api/routes.ts, whose schema has checked the request already. */
export type Handler<Name extends RouteName> = (
  input: Input<Name>,
  context: Context,
) => Reply<Name> | Promise<Reply<Name>>;
/** The router answers the one that is left out. */
export type Handlers<Names extends RouteName = Exclude<RouteName, 'GET /v1/whoami'>> = {
  readonly [Name in Names]: Handler<Name>;
};

/** A few milliseconds of work, at either limit. One lease may have thousands of streams. */
const PIECE = { items: 500, characters: 60_000 };
/** For which an upload may stand still, as it does on a bad line. */
const UPLOAD_PAUSE_MS = 60_000;

const STATUS_OF: Record<CommandError['kind'], number> = {
  invalid: 400,
  'not-found': 404,
  conflict: 409,
  storage: 503,
};

/** An array of any length, an item to a line. Sessions and timers get their turn between pieces. */
export async function* jsonList<T, Item>(items: readonly T[], convert: (item: T) => Item): JsonText<Item[]> {
  let piece = '';
  for (const [index, item] of items.entries()) {
    piece += `${index === 0 ? '[' : ','}\n  ${JSON.stringify(convert(item))}`;
    if (piece.length < PIECE.characters && (index + 1) % PIECE.items !== 0) continue;
    yield piece;
    piece = '';
    await setImmediate();
  }
  yield items.length === 0 ? '[]\n' : `${piece}\n]\n`;
}

function jsonBody(reply: unknown): Body {
  const isText = Symbol.asyncIterator in Object(reply);
  return isText ? (reply as JsonText<unknown>) : [`${JSON.stringify(reply, undefined, 2)}\n`];
}

function send(body: Body, response: ServerResponse): Promise<void> {
  const sent = pipeline(body, response);
  if (body instanceof Readable) {
    response.flushHeaders();
    // Node holds writes back until the next tick, by when a stopping daemon has closed the connection.
    body.on('data', () => response.socket?.uncork());
  }
  return sent;
}

/** The Date header tells mascctl the time that the answer goes by, which may not be the host's. */
export function dated(listener: RequestListener, clock: Clock): RequestListener {
  return (request, response) => {
    response.setHeader('date', new Date(clock.wall() * 1000).toUTCString());
    listener(request, response);
  };
}

function authorise(route: ReturnType<typeof allRoutes>[number], { role, by }: Caller): void {
  const needed = accessOf(route);
  if (needed === 'anyone' || (needed !== 'socket' && ROLES.indexOf(role) >= ROLES.indexOf(needed))) return;
  throw new Refusal(403, `${route.name} needs the role ${needed}; ${by} has the role ${role}`);
}

/** Without a `bearer`, the request came over the control socket. */
type Router = (request: IncomingMessage, response: ServerResponse, bearer?: Caller) => void;

export function router(handlers: Handlers, emit: Emit, routes = allRoutes()): Router {
  return async (request, response, bearer) => {
    const refuse = (status: number, error: string): void => {
      response.writeHead(status).end(`${JSON.stringify({ error } satisfies ErrorJson)}\n`);
    };
    response.setHeader('content-type', 'application/json');
    try {
      const { path, query } = readTarget(request);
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
      if (bearer) authorise(route, bearer);
      const caller = (): Caller => bearer ?? localCaller(request.socket);
      if (route.method === 'POST') {
        // The kernel knows who asks only while the connection is open.
        caller();
        allowSlowBody(request, route.upload ? UPLOAD_PAUSE_MS : REQUEST_MS);
      }
      const input = route.upload ? readQuery(query) : await readInput(request, query);
      const whoami: Handler<'GET /v1/whoami'> = () => ({ name: caller().name, role: caller().role });
      const handler = (route.name === 'GET /v1/whoami' ? whoami : handlers[route.name]) as (
        input: unknown,
        context: Context,
      ) => unknown;
      const reply = await handler(route.request && checked(route.request, input), {
        get by() {
          return caller().by;
        },
        request,
        response,
      });
      if (route.contentType) response.setHeader('content-type', route.contentType);
      await send(route.contentType ? (reply as Body) : jsonBody(reply), response);
    } catch (error) {
      discardBody(request);
      if (error instanceof Refusal) return refuse(error.status, error.message);
      if (error instanceof CommandError) return refuse(STATUS_OF[error.kind], error.message);
      // A client may hang up when it has seen enough, or in the middle of an upload.
      if (codeOf(error) === 'ERR_STREAM_PREMATURE_CLOSE') return;
      if (error === request.errored) return;
      const [path = ''] = (request.url ?? '').split('?');
      emit({ kind: 'request-failed', path, error: String(error) });
      if (!response.headersSent) refuse(500, String(error));
    }
  };
}
