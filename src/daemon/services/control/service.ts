import { Refusal } from '../../host/api/request.js';
import { dated, router } from '../../host/api/router.js';
import { ReloadError } from '../../host/host.js';
import type { Problem } from '../../host/problems.js';
import type { Daemon, Running, Service } from '../../host/service.js';
import { serveOnSocket } from './socket.js';

/**
 * The control service serves the API on the control socket. It also handles requests to reload, and reports a failed
 * reload as a problem.
 */
export const controlService: Service<'reload'> = {
  config: ['controlSocket'],
  needsRestart: ['controlSocket'],
  problems: { reload: 'warning' },
  load: () => start,
};

async function start({ config, events, handlers, clock, reload }: Daemon): Promise<Running<'reload'>> {
  let standing: Problem<'reload'>[] = [];
  events.subscribe((event) => {
    if (event.kind === 'reloaded') standing = [];
    if (event.kind !== 'reload-failed') return;
    const text = `The last reload failed, so the old config runs on. Mend the file, and reload: ${event.error.replace(/\s*\n\s*/g, '; ')}`;
    standing = [{ kind: 'reload', text }];
  });
  return {
    handlers: {
      'POST /v1/reload': () =>
        reload().catch((error) => {
          if (!(error instanceof ReloadError)) throw error;
          throw new Refusal(400, `nothing was changed, and the old config runs on:\n${error.message}`);
        }),
      'GET /v1/openapi.json': async () => (await import('../../../api/openapi.js')).openApi(),
    },
    problems: () => standing,
    stop: await serveOnSocket(config.controlSocket, dated(router(handlers, events.emit), clock)),
  };
}
