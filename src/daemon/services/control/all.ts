import type { ReloadedJson } from '../../../api/types.js';
import type { Handlers } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';
import { scopes } from '../leases/scopes.js';
import { backup } from '../masc/routes/backup.js';
import { claim, unclaim } from '../masc/routes/claim.js';
import { forget } from '../masc/routes/forget.js';
import { peers, steerPeer } from '../masc/routes/peers.js';
import { release } from '../masc/routes/release.js';
import { resolve } from '../masc/routes/resolve.js';
import { claims, clashes, prefixes } from '../masc/routes/tables.js';
import { trust } from '../masc/routes/trust.js';
import { searchHandlers } from '../observe/search.js';
import { status } from '../observe/status.js';
import { reloadRoute } from './reload.js';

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
