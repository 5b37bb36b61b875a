import type { Config } from './config.js';
import { checkConfig, configSchema } from './schema.js';
import { toGrib } from './sections/grib.js';
import { toHttp } from './sections/http.js';
import { toLeases } from './sections/leases.js';
import { sourceFor } from './sections/listen.js';
import { toMadcap } from './sections/madcap.js';
import { toMzap } from './sections/mzap.js';
import { toNmos } from './sections/nmos.js';
import { toPeer } from './sections/peers.js';
import { toScopes } from './sections/scopes.js';
import { toDemand } from './sections/space.js';
import { toTimers } from './sections/timers.js';
import { toTls } from './sections/tls.js';
import { readYaml } from './yaml/read.js';
import { pathFrom, readSource } from './yaml/source.js';

/** Reads and checks a config file. Throws a ConfigError that lists the file's problems, if it has any. */
export function loadConfig(path: string): Config {
  return parseConfig(readSource(path), path);
}

/**
 * Parses the text of a config. `file` is named in error messages, and relative paths in the config start at its folder.
 */
export function parseConfig(source: string | Uint8Array, file: string): Config {
  const keys = readYaml(source, file, configSchema, (draft, report) => checkConfig(draft, file, report));
  const timers = toTimers(keys.timers);
  const scopes = toScopes(keys.scopes);
  const localAddresses = new Map<string, string>();
  for (const peer of keys.peers) {
    const from = peer['local-address'] ?? sourceFor(peer.address, keys.listen);
    if (from) localAddresses.set(peer.address, from);
  }
  return {
    file,
    masc: {
      domain: keys.domain,
      node: keys.node,
      pools: keys.pools,
      demand: keys.demand.map(toDemand),
      exclude: keys.exclude,
      winBy: keys['win-by'],
      clashResolution: keys['clash-resolution'],
      formerParents: keys['former-parents'],
      peers: keys.peers.map((peer) => toPeer(peer, keys.domain, timers.holdTime, scopes)),
      timers,
    },
    listen: keys.listen,
    localAddresses,
    stateDir: pathFrom(file, keys['state-dir']),
    controlSocket: pathFrom(file, keys['control-socket']),
    logLevel: keys['log-level'],
    logFormat: keys['log-format'],
    tls: toTls(keys.peers, file),
    leases: toLeases(
      keys.leases,
      keys.node,
      keys.peers.some(({ role }) => role === 'internal'),
    ),
    scopes,
    mzap: toMzap(keys.mzap, scopes),
    madcap: toMadcap(keys.madcap),
    sap: keys.sap,
    nmos: toNmos(keys.nmos, file),
    http: toHttp(keys.http, file),
    grib: toGrib(keys.grib, file),
  };
}
