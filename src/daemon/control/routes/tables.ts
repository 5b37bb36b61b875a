// Routes that list what the node has, as it is.
import { claimJson, clashJson, peerJson, prefixesJson } from '../json.js';
import { get, jsonList, type Route } from '../router.js';
import type { RouteContext } from './context.js';

export function peers({ node }: RouteContext): Route {
  return get('peers', () => node.peers().map(peerJson));
}

export function prefixes({ node }: RouteContext): Route {
  return get('prefixes', () => prefixesJson(node.addressSets(), node.status().shortfalls));
}

export function claims({ node }: RouteContext): Route {
  return { method: 'GET', path: '/v1/claims', answer: () => jsonList(node.claims(), claimJson) };
}

export function clashes({ node }: RouteContext): Route {
  return get('clashes', () => node.clashes().map(clashJson));
}
