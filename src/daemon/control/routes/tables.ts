// Routes that list what the node has, as it is.

import type { Daemon } from '../../service.js';
import { claimJson, clashJson, prefixesJson } from '../json.js';
import { type Handler, jsonList } from '../router.js';

export function prefixes(daemon: Daemon): Handler<'GET /v1/prefixes'> {
  const { node } = daemon;
  return () => prefixesJson(node.addressSets(), node.status().shortfalls, daemon.config.masc.winBy);
}

export function claims({ node }: Daemon): Handler<'GET /v1/claims'> {
  return () => jsonList(node.claims(), claimJson);
}

export function clashes({ node }: Daemon): Handler<'GET /v1/clashes'> {
  return () => node.clashes().map(clashJson);
}
