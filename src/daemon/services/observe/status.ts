import { resolve } from 'node:path';
import { distinctOutermost } from '../../../address/prefix-set.js';
import { formatNode, formatPrefix } from '../../../address/text.js';
import type { StatusJson } from '../../../api/types.js';
import { formatEndpoint } from '../../../config/hosts.js';
import { VERSION } from '../../../system/version.js';
import { timeJson } from '../../../time/json.js';
import type { Handler } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';
import { leasesStatusJson } from '../leases/json.js';
import { demandJson, domainJson, peerCountJson, spaceJson, unmetJson } from '../masc/json.js';
import { lapsedIn } from '../masc/lapsed.js';

export function status(context: Daemon): Handler<'GET /v1/status'> {
  return () => statusJson(context);
}

function statusJson({ node, config, started, leases, problems, sightings, conflicts }: Daemon): StatusJson {
  const { leaf, cachedClaims, shortfalls, demand } = node.status();
  const { managed, local, suspended, pending } = node.addressSets();
  return {
    problems: problems
      .all()
      .map(({ kind, text }) => ({ kind, severity: problems.severities[kind] ?? 'critical', text })),
    version: VERSION,
    pid: process.pid,
    config: resolve(config.file),
    started: timeJson(started()),
    domain: domainJson(config.masc.domain),
    node: formatNode(config.masc.node),
    leaf,
    listen: config.listen.map(formatEndpoint),
    pools: config.masc.pools.map(formatPrefix),
    winBy: config.masc.winBy ?? 'waiting',
    peers: peerCountJson(node.peers()),
    managed: spaceJson(managed),
    local: spaceJson(local),
    suspended: spaceJson(suspended),
    awaited: spaceJson(node.outlook().awaited),
    lapsed: spaceJson(distinctOutermost(lapsedIn(node))),
    pending: pending.length,
    claims: cachedClaims,
    clashes: node.clashes().length,
    leases: leasesStatusJson(leases),
    sightings: sightings.size,
    conflicts: conflicts.total,
    demand: demand.map(demandJson),
    unmet: shortfalls.map(unmetJson),
  };
}
