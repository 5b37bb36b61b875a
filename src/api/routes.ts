// This table lists every route of the API. The TypeScript types, the daemon's checks of requests, the OpenAPI
// document and docs/reference/api.md are all derived from it.
//
// To add a route, add an entry here. The compiler then asks for its handler, and the tests ask for a real
// answer. To add a key, add it to its schema and to the code that fills it in. After either change, run `npm
// run api-manual` to regenerate the manual.
import { z } from 'zod';
import { LEASE_ROUTES } from './routes/lease.js';
import { NMOS_ROUTES } from './routes/nmos.js';
import { PLAN_ROUTES } from './routes/plan.js';
import type { Route, RouteTable } from './routes/route.js';
import { SEARCH_ROUTES } from './routes/search.js';
import { SIGHTING_ROUTES } from './routes/sighting.js';
import { whoami } from './schemas/access.js';
import { claim, clash, resolved, resolveRequest } from './schemas/claims.js';
import type { Json } from './schemas/common.js';
import { routes } from './schemas/grib.js';
import { forgetRequest, forgotten, trusted } from './schemas/lapses.js';
import { event, eventsRequest, map, mapRequest } from './schemas/observe.js';
import { peer, peerActionRequest, peersRequest } from './schemas/peers.js';
import { scope, zones } from './schemas/scopes.js';
import { claimed, demandRequest, prefixes, released, releaseRequest, unclaimed } from './schemas/space.js';
import { reloaded, status } from './schemas/status.js';

const nothing = z.strictObject({});

export const ROUTES = {
  'GET /v1/status': {
    summary: 'The daemon, its domain, space and demand.',
    command: 'show status',
    answer: status,
  },
  'GET /v1/peers': {
    summary: 'Lists all peers, or only the one that `peer` names.',
    command: 'show peers',
    request: peersRequest,
    answer: z.array(peer),
  },
  'GET /v1/prefixes': {
    summary: 'What the domain holds, claims and still wants.',
    command: 'show prefixes',
    answer: prefixes,
  },
  'GET /v1/claims': {
    summary: 'The claim cache.',
    command: 'show claims',
    answer: z.array(claim),
  },
  'GET /v1/clashes': {
    summary: 'Space that another domain holds too.',
    command: 'show clashes',
    answer: z.array(clash),
  },
  'GET /v1/scopes': {
    summary: 'The scopes that this node knows.',
    command: 'show scopes',
    answer: z.array(scope),
  },
  'POST /v1/claim': {
    summary: 'Adds demand. It answers once the demand is on disk, before the space is won.',
    command: 'claim',
    request: demandRequest,
    answer: claimed,
  },
  'POST /v1/unclaim': {
    summary: 'Removes demand that `POST /v1/claim` added. Give the same keys again.',
    command: 'unclaim',
    request: demandRequest,
    answer: unclaimed,
  },
  'POST /v1/release': {
    summary: 'Withdraws space, and removes the demand that it was claimed for.',
    command: 'release',
    request: releaseRequest,
    answer: released,
  },
  'POST /v1/resolve': {
    summary: 'Settles clashes.',
    command: 'resolve',
    request: resolveRequest,
    answer: resolved,
  },
  'POST /v1/forget': {
    summary:
      'Frees the held and lapsed prefixes of a domain that no longer exists. A domain that is connected is refused with 409.',
    command: 'forget',
    request: forgetRequest,
    answer: forgotten,
  },
  'POST /v1/trust/clock': {
    summary: "Tells a node that doubts the host's clock that the clock is right.",
    command: 'trust clock',
    request: nothing,
    answer: trusted,
  },
  'POST /v1/trust/leases': {
    summary: 'Tells the node that no lease is missing any more, after a restore or a lost disk.',
    command: 'trust leases',
    request: nothing,
    answer: trusted,
  },
  'POST /v1/peer': {
    summary: 'Resets, disables, enables or traces a peer.',
    command: 'peer',
    request: peerActionRequest,
    answer: peer,
  },
  'POST /v1/reload': {
    summary: 'Applies the config file.',
    command: 'reload',
    request: nothing,
    answer: reloaded,
  },
  'GET /metrics': {
    summary: 'Metrics for Prometheus.',
    contentType: 'text/plain; version=0.0.4; charset=utf-8',
    access: 'anyone',
  },
  'GET /v1/events': {
    summary: 'An endless stream of events as they happen, one JSON object on each line.',
    command: 'watch',
    request: eventsRequest,
    answer: event,
    contentType: 'application/x-ndjson',
  },
  'GET /v1/map': {
    summary: 'Who holds which space.',
    command: 'map',
    request: mapRequest,
    answer: map,
  },
  ...SEARCH_ROUTES,
  ...LEASE_ROUTES,
  ...PLAN_ROUTES,
  ...SIGHTING_ROUTES,
  ...NMOS_ROUTES,
  'GET /v1/zones': {
    summary:
      'The interfaces, scope zones and misconfigurations that MZAP knows of. Every list is empty if MZAP is off.',
    command: 'show zones',
    answer: zones,
  },
  'GET /v1/routes': {
    summary: 'The routes that are announced into BGP.',
    command: 'show routes',
    answer: routes,
  },
  'GET /v1/backup': {
    summary: 'A copy of the state file.',
    request: nothing,
    contentType: 'application/vnd.sqlite3',
    // A backup holds the whole state, so it is not served on the TCP port. That port may lack TLS, and its
    // token is handed to programs that only need to lease addresses.
    access: 'socket',
  },
  'GET /v1/whoami': {
    summary: 'Who the caller is, and which role they have.',
    answer: whoami,
  },
  'GET /v1/openapi.json': {
    summary: 'This API as an OpenAPI 3.1 document.',
    answer: z.looseObject({
      openapi: z.string().describe("The format's version. The other keys are OpenAPI's."),
    }),
  },
} as const satisfies RouteTable;

type Table = typeof ROUTES;
export type RouteName = keyof Table;

/**
 * `Request` is what a client sends to a route. A value that the daemon parses from text, such as a prefix,
 * has the type `unknown` here.
 */
export type Request<Name extends RouteName> = Table[Name] extends { request: infer S }
  ? z.input<S>
  : undefined;
/** `Input` is a request as the route's handler gets it, after it has been validated and parsed. */
export type Input<Name extends RouteName> = Table[Name] extends { request: infer S }
  ? z.output<S>
  : undefined;
export type Answer<Name extends RouteName> = Table[Name] extends { answer: infer S } ? Json<S> : never;
/** `JsonRouteName` names the routes whose answer is one JSON value, and not a file or a stream. */
export type JsonRouteName = {
  [Name in RouteName]: Table[Name] extends { contentType: string } ? never : Name;
}[RouteName];

/** `Resources` maps each NAME to the type of the answer of `GET /v1/NAME`. */
export type Resources = {
  [Name in JsonRouteName as Name extends `GET /v1/${infer N}` ? N : never]: Answer<Name>;
};
/** `Actions` maps each NAME to the type of the answer of `POST /v1/NAME`. */
export type Actions = {
  [Name in JsonRouteName as Name extends `POST /v1/${infer N}` ? N : never]: Answer<Name>;
};

export function allRoutes(): (Route & { name: RouteName; method: string; path: string })[] {
  return Object.entries(ROUTES).map(([name, route]) => {
    const [method = '', path = ''] = name.split(' ');
    return { ...route, name: name as RouteName, method, path };
  });
}
