import { Refusal } from '../../host/api/request.js';
import { describePaths } from '../../host/config-changes.js';
import type { Service } from '../../host/service.js';

/** Follows NMOS registries, and gives their senders leased groups. */
export const nmosService: Service<'nmos'> = {
  config: ['nmos'],
  describe: (changed, old, next) =>
    !old.nmos === !next.nmos
      ? describePaths(changed, old, next)
      : [next.nmos ? 'started NMOS' : 'stopped NMOS'],
  problems: { nmos: 'warning' },
  isOn: ({ nmos }) => nmos !== undefined,
  whileOff: {
    'GET /v1/senders': () => [],
    'GET /v1/jwks.json': () => ({ keys: [] }),
    'POST /v1/sender/move': () => {
      throw new Refusal(409, 'NMOS is off; set nmos.registries in the config');
    },
  },
  load: async () => (await import('./running.js')).start,
};
