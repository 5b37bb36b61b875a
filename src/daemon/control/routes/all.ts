import type { ReloadedJson } from '../../../api/types.js';
import { searchHandlers } from '../../search/routes.js';
import type { Daemon } from '../../service.js';
import type { Handlers } from '../router.js';
import { backup } from './backup.js';
import { claim, unclaim } from './claim.js';
import { forget } from './forget.js';
import { peers, steerPeer } from './peers.js';
import { release } from './release.js';
import { reloadRoute } from './reload.js';
import { resolve } from './resolve.js';
import { scopes } from './scopes.js';
import { status } from './status.js';
import { claims, clashes, prefixes } from './tables.js';
import { trust } from './trust.js';

/** The routes that belong to no service. The compiler checks in daemon.ts that no route is left out. */
export function controlHandlers(daemon: Daemon, reload: () => Promise<ReloadedJson>) {
  return {
    'GET /v1/status': status(daemon),
    'GET /v1/peers': peers(daemon),
    'GET /v1/prefixes': prefixes(daemon),
    'GET /v1/claims': claims(daemon),
    'GET /v1/clashes': clashes(daemon),
    ...searchHandlers(daemon),
    'GET /v1/scopes': scopes(daemon),
    'GET /v1/backup': backup(daemon),
    'POST /v1/claim': claim(daemon),
    'POST /v1/unclaim': unclaim(daemon),
    'POST /v1/release': release(daemon),
    'POST /v1/resolve': resolve(daemon),
    'POST /v1/forget': forget(daemon),
    'POST /v1/trust/clock': trust(daemon, 'clock'),
    'POST /v1/trust/leases': trust(daemon, 'leases'),
    'POST /v1/peer': steerPeer(daemon),
    'POST /v1/reload': reloadRoute(reload),
    'GET /v1/openapi.json': async () => (await import('../../../api/openapi.js')).openApi(),
  } satisfies Partial<Handlers>;
}
