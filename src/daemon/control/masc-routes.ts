import { resolve } from 'node:path';
import { formatNode, formatPrefix } from '../../address/text.js';
import type { Config } from '../../config/config.js';
import type { MascNode } from '../../masc/node.js';
import type { Seconds } from '../../time/clock.js';
import { formatEndpoint } from '../tcp/network.js';
import { VERSION } from '../version.js';
import type { StatusJson } from './api.js';
import { claimJson, domainJson, peerJson, prefixesJson, spaceJson, timeJson, unmetJson } from './json.js';
import { json, jsonList, type Route } from './router.js';

export function mascRoutes(node: MascNode, config: Config, started: Seconds): Route[] {
  return [
    { method: 'GET', path: '/v1/status', answer: () => json(statusJson(node, config, started)) },
    { method: 'GET', path: '/v1/peers', answer: () => json(node.peers().map(peerJson)) },
    {
      method: 'GET',
      path: '/v1/prefixes',
      answer: () => json(prefixesJson(node.addressSets(), node.status().shortfalls)),
    },
    { method: 'GET', path: '/v1/claims', answer: () => jsonList(node.claims(), claimJson) },
  ];
}

function statusJson(node: MascNode, config: Config, started: Seconds): StatusJson {
  const { leaf, cachedClaims, shortfalls } = node.status();
  const { managed, local, pending } = node.addressSets();
  const peers = node.peers();
  return {
    version: VERSION,
    pid: process.pid,
    config: resolve(config.file),
    started: timeJson(started),
    domain: domainJson(config.masc.domain),
    node: formatNode(config.masc.node),
    leaf,
    listen: config.listen.map(formatEndpoint),
    pools: config.masc.pools.map(formatPrefix),
    peers: {
      configured: peers.length,
      established: peers.filter(({ state }) => state === 'established').length,
    },
    managed: spaceJson(managed),
    local: spaceJson(local),
    pending: pending.length,
    claims: cachedClaims,
    clashes: node.clashes().length,
    unmet: shortfalls.map(unmetJson),
  };
}
