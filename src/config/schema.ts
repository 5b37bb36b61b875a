import type { z } from 'zod';
import { WIN_BY } from '../masc/settings.js';
import { LOG_FORMATS, LOG_LEVELS } from './config.js';
import { DEFAULT_CONTROL_SOCKET, DEFAULT_STATE_DIR } from './defaults.js';
import { MAX_SOCKET_PATH } from './paths.js';
import { checkGrib, gribSchema } from './sections/grib.js';
import { checkHttp, httpSchema } from './sections/http.js';
import { checkLeases, leasesSchema } from './sections/leases.js';
import { checkListen, listenSchema } from './sections/listen.js';
import { checkMadcap, madcapSchema } from './sections/madcap.js';
import { checkMzap, mzapSchema } from './sections/mzap.js';
import { checkNmos, nmosSchema } from './sections/nmos.js';
import { checkPeers, domainSchema, mayHaveRole, peersSchema } from './sections/peers.js';
import { sapSchema } from './sections/sap.js';
import { checkScopeReference, checkScopes, scopesSchema } from './sections/scopes.js';
import { checkSpace, demandSchema, excludeSchema, poolsSchema, usesIPv4 } from './sections/space.js';
import { checkTimers, timersSchema } from './sections/timers.js';
import { identifier, path } from './values.js';
import { type Draft, type Report, under } from './yaml/read.js';
import { choice, mapping, oneOrMore } from './yaml/shapes.js';
import { pathFrom } from './yaml/source.js';

/**
 * This schema describes the whole config file. Each section has a file in sections/ with its schema, its checks and its
 * conversion to settings.
 */
export const configSchema = mapping({
  domain: domainSchema,
  node: identifier,
  listen: listenSchema,
  'state-dir': path.default(DEFAULT_STATE_DIR),
  'control-socket': path.default(DEFAULT_CONTROL_SOCKET),
  'log-level': choice(LOG_LEVELS).default('info'),
  'log-format': choice(LOG_FORMATS).default('auto'),
  pools: poolsSchema,
  demand: demandSchema,
  exclude: excludeSchema,
  'win-by': choice(WIN_BY).default('waiting'),
  'clash-resolution': choice(['automatic', 'manual']).default('automatic'),
  'former-parents': oneOrMore(domainSchema).default([]),
  peers: peersSchema,
  timers: timersSchema,
  leases: leasesSchema,
  scopes: scopesSchema,
  madcap: madcapSchema,
  mzap: mzapSchema,
  sap: sapSchema,
  nmos: nmosSchema,
  http: httpSchema,
  grib: gribSchema,
});

/** Reports values that are each valid but cannot work, alone or together. */
export function checkConfig(draft: Draft<z.output<typeof configSchema>>, file: string, report: Report): void {
  if (draft.listen) checkListen(draft.listen, under(report, 'listen'));
  if (draft.timers) checkTimers(draft.timers, under(report, 'timers'));
  if (draft.grib) checkGrib(draft.grib, under(report, 'grib'));
  if (draft.scopes) checkScopes(draft.scopes, under(report, 'scopes'));
  draft.peers?.forEach((peer, index) => {
    for (const [at, scope] of peer?.beyond?.entries() ?? [])
      checkScopeReference(scope, draft.scopes, under(report, 'peers', index, 'beyond', at));
  });
  if (draft.mzap) checkMzap(draft.mzap, draft.scopes, under(report, 'mzap'));
  if (draft.madcap) checkMadcap(draft.madcap, under(report, 'madcap'));
  if (draft.nmos) checkNmos(draft.nmos, file, under(report, 'nmos'));
  if (draft.http) checkHttp(draft.http, file, under(report, 'http'));
  if (draft.leases || draft.madcap) {
    const hasInternalPeers = draft.peers?.some((peer) => peer?.role === 'internal') === true;
    checkLeases(
      draft.leases,
      { node: draft.node, hasInternalPeers },
      draft.leases ? 'leases' : 'madcap',
      report,
    );
  }
  checkPeers(draft, under(report, 'peers'), file);
  checkSpace(draft, !mayHaveRole(draft, 'parent') && !mayHaveRole(draft, 'internal'), report);

  // A claim's identifiers are as wide as its address (RFC 2909 §7.3), so a node that claims IPv4 space needs 32-bit
  // identifiers.
  for (const key of ['domain', 'node'] as const) {
    if (typeof draft[key] === 'bigint' && usesIPv4(draft)) {
      report(
        [key],
        'expected at most 32 bits (a number or an IPv4 address), since pools or demand name IPv4 space',
      );
    }
  }

  const socket = draft['control-socket'] && pathFrom(file, draft['control-socket']);
  if (socket && Buffer.byteLength(socket) > MAX_SOCKET_PATH) {
    report(
      ['control-socket'],
      `expected a path of at most ${MAX_SOCKET_PATH} bytes for a Unix socket, got ${socket}`,
    );
  }
}
