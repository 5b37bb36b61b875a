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
 * A `Body` is the text or bytes of a response, in pieces. The next piece is asked for only when the client has room for
 * it. A body that is a Readable may be endless: it is destroyed when the client disconnects.
 */
type Body = Iterable<string> | AsyncIterable<string | Uint8Array>;

/**
 * A `JsonText` is the text of a JSON value, in pieces. `value` is never set, and only tells the compiler the value's
 * type.
 */
export type JsonText<Value> = AsyncIterable<string> & { readonly value?: Value };

type Reply<Name extends RouteName> = Name extends JsonRouteName
  ? Answer<Name> | JsonText<Answer<Name>>
  : Body;

/** The context is what a route's handler may need to know about the request besides its input. */
interface Context {
  /** `by` names the caller as the lease history records it, such as "user alice" or "token studio". */
  readonly by: string;
  /** On a route marked `upload`, the request's body is still unread, and the handler reads it. */
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

/** A handler answers one route of api/routes.ts. The route's schema has checked the input already. */
export type Handler<Name extends RouteName> = (
  input: Input<Name>,
  context: Context,
) => Reply<Name> | Promise<Reply<Name>>;
/**
 * `Handlers` has a handler for each named route. By default those are all routes but `GET /v1/whoami`, which the router
 * answers itself.
 */
export type Handlers<Names extends RouteName = Exclude<RouteName, 'GET /v1/whoami'>> = {
  readonly [Name in Names]: Handler<Name>;
};

/**
 * `jsonList` ends a piece at whichever of these limits comes first; either is a few milliseconds of work. Characters
 * count too because one lease may have thousands of streams.
 */
const PIECE = { items: 500, characters: 60_000 };
/**
 * An upload may stall for this many milliseconds, as it does on a bad network link, before its connection is closed.
 */
const UPLOAD_PAUSE_MS = 60_000;

const STATUS_OF: Record<CommandError['kind'], number> = {
  invalid: 400,
  'not-found': 404,
  conflict: 409,
  storage: 503,
};

/**
 * Writes a JSON array of any length, with one item on each line. It yields to the event loop between pieces, so that
 * MASC sessions and timers are not held up.
 */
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
    // Each piece is flushed at once. Node would hold the write back until the next tick, by when a stopping daemon has
    // closed the connection.
    body.on('data', () => response.socket?.uncork());
  }
  return sent;
}

/**
 * Wraps `listener` to set the Date header from `clock`. mascctl thus learns the time on which the response is based,
 * which may differ from the machine's clock.
 */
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

/**
 * A router answers one request of the API. `bearer` is the caller on the HTTP port, and is absent if the request came
 * over the control socket.
 */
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
        // The caller is looked up and cached now, because the kernel can name the client's user only while the
        // connection is open.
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
      // A client that disconnects is not logged as a failure: it may have read enough of the response, or have given up
      // on an upload.
      if (codeOf(error) === 'ERR_STREAM_PREMATURE_CLOSE') return;
      if (error === request.errored) return;
      const [path = ''] = (request.url ?? '').split('?');
      emit({ kind: 'request-failed', path, error: String(error) });
      if (!response.headersSent) refuse(500, String(error));
    }
  };
}
