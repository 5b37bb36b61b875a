// Routes that list what the node has, as it is.

import type { Daemon } from '../../service.js';
import { claimJson, clashJson, prefixesJson } from '../json.js';
import { get, jsonList, type Route } from '../router.js';

export function prefixes({ node }: Daemon): Route {
  return get('prefixes', () => prefixesJson(node.addressSets(), node.status().shortfalls));
}

export function claims({ node }: Daemon): Route {
  return { method: 'GET', path: '/v1/claims', answer: () => jsonList(node.claims(), claimJson) };
}

export function clashes({ node }: Daemon): Route {
  return get('clashes', () => node.clashes().map(clashJson));
}
