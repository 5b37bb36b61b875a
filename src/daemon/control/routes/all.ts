import type { Daemon } from '../../service.js';
import type { Route } from '../router.js';
import { claim, unclaim } from './claim.js';
import { lookup } from './lookup.js';
import { peers, steerPeer } from './peers.js';
import { release } from './release.js';
import { resolve } from './resolve.js';
import { scopes } from './scopes.js';
import { status } from './status.js';
import { claims, clashes, prefixes } from './tables.js';

const ROUTES = [
  status,
  peers,
  prefixes,
  claims,
  clashes,
  lookup,
  scopes,
  claim,
  unclaim,
  release,
  resolve,
  steerPeer,
];

export function allRoutes(context: Daemon): Route[] {
  return ROUTES.map((route) => route(context));
}
