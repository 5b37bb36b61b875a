// This module makes typed calls to the API over any transport. It imports only types, so that a client loads
// neither zod nor Node's modules.
import type { Actions, Request, Resources, RouteName } from './types.js';

/** A `Call` describes one HTTP request, whatever transport will send it. */
export interface Call {
  readonly method: string;
  /** The path includes the query string. */
  readonly path: string;
  readonly headers?: Record<string, string>;
  readonly body?: string | Uint8Array;
}

type Query<Name extends keyof Resources> = Request<`GET /v1/${Name}`>;

/** A `View` is the name of a GET route that has no required query parameter. */
export type View = {
  [Name in keyof Resources]: Partial<Query<Name>> extends Query<Name> ? Name : never;
}[keyof Resources];

/**
 * Builds the HTTP request for a route. A POST carries `request` as a JSON body, and a GET carries it in the
 * query string. Keys whose value is undefined are left out.
 */
export function callOf<Name extends RouteName>(name: Name, request?: Request<Name>): Call {
  const [method = '', path = ''] = name.split(' ');
  if (method === 'POST') {
    return { method, path, headers: { 'content-type': 'application/json' }, body: JSON.stringify(request) };
  }
  const query = new URLSearchParams();
  for (const [key, values] of Object.entries(request ?? {}))
    for (const value of [values].flat()) if (value !== undefined) query.append(key, String(value));
  return { method, path: query.size > 0 ? `${path}?${query}` : path };
}

/**
 * `ApiClient` calls the routes that answer with one JSON value. A route is named by its path after `/v1/`, as
 * in `get('status')`. A subclass supplies the transport.
 */
export abstract class ApiClient {
  get<Name extends View>(name: Name): Promise<Resources[Name]>;
  get<Name extends keyof Resources>(name: Name, query: Query<Name>): Promise<Resources[Name]>;
  get<Name extends keyof Resources>(name: Name, query?: Query<Name>): Promise<Resources[Name]> {
    return this.json(callOf(`GET /v1/${name}` as const, query));
  }

  post<Name extends keyof Actions>(name: Name, body: Request<`POST /v1/${Name}`>): Promise<Actions[Name]> {
    return this.json(callOf(`POST /v1/${name}` as const, body));
  }

  /** Sends the request. Resolves with the parsed body if the status is 200, and otherwise rejects. */
  protected abstract json<T>(call: Call): Promise<T>;
}
