// Typed calls to the API, over any transport. It imports types alone, so a client loads neither zod nor Node's modules.
import type { Actions, Request, Resources, RouteName } from './types.js';

/** One HTTP request. */
export interface Call {
  readonly method: string;
  /** With its query. */
  readonly path: string;
  readonly headers?: Record<string, string>;
  readonly body?: string | Uint8Array;
}

type Query<Name extends keyof Resources> = Request<`GET /v1/${Name}`>;

/** The resources that can be asked for without a query. */
export type View = {
  [Name in keyof Resources]: Partial<Query<Name>> extends Query<Name> ? Name : never;
}[keyof Resources];

/** A POST carries its request as JSON, and a GET as its query. Keys that are undefined are left out of both. */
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

/** The routes that answer with one JSON value, each by its path after `/v1/`. A subclass brings the transport. */
export abstract class ApiClient {
  get<Name extends View>(name: Name): Promise<Resources[Name]>;
  get<Name extends keyof Resources>(name: Name, query: Query<Name>): Promise<Resources[Name]>;
  get<Name extends keyof Resources>(name: Name, query?: Query<Name>): Promise<Resources[Name]> {
    return this.json(callOf(`GET /v1/${name}` as const, query));
  }

  post<Name extends keyof Actions>(name: Name, body: Request<`POST /v1/${Name}`>): Promise<Actions[Name]> {
    return this.json(callOf(`POST /v1/${name}` as const, body));
  }

  /** Resolves with the parsed body of a 200, and rejects on anything else. */
  protected abstract json<T>(call: Call): Promise<T>;
}
