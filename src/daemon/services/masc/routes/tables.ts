// The routes that list the node's prefixes, cached claims and clashes.

import { comparePrefixes } from '../../../../address/prefix.js';
import { formatPrefix } from '../../../../address/text.js';
import { MOST_LAPSED } from '../../../../api/schemas/space.js';
import { type Handler, jsonList } from '../../../host/api/router.js';
import type { Daemon } from '../../../host/service.js';
import { claimJson, clashJson, lapsedJson, prefixesJson } from '../json.js';
import { lapsedIn } from '../lapsed.js';

export function prefixes(daemon: Daemon): Handler<'GET /v1/prefixes'> {
  const { node } = daemon;
  return () => {
    const { domain, winBy } = daemon.config.masc;
    return {
      ...prefixesJson(node.addressSets(), node.status().shortfalls, winBy),
      awaited: node.outlook().awaited.map(formatPrefix),
      lapsed: lapsedIn(node)
        .sort((a, b) => Number(b.domain === domain) - Number(a.domain === domain) || comparePrefixes(a, b))
        .slice(0, MOST_LAPSED)
        .map((each) => lapsedJson(each, domain)),
    };
  };
}

export function claims({ node }: Daemon): Handler<'GET /v1/claims'> {
  return () => jsonList(node.claims(), claimJson);
}

export function clashes({ node }: Daemon): Handler<'GET /v1/clashes'> {
  return () => node.clashes().map(clashJson);
}
