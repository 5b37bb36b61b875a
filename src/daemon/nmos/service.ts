import type { NMOS_ROUTES } from '../../api/routes/nmos.js';
import { Refusal } from '../control/request.js';
import type { ApiService, Daemon } from '../service.js';

export async function startNmos(_daemon: Daemon): Promise<ApiService<keyof typeof NMOS_ROUTES>> {
  return {
    handlers: {
      'GET /v1/senders': () => [],
      'POST /v1/sender/move': () => {
        throw new Refusal(409, 'NMOS is off; set nmos.registries in the config');
      },
    },
  };
}
