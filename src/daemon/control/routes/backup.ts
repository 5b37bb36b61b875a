import { z } from 'zod';
import { causeOf } from '../../../system/errors.js';
import type { Daemon } from '../../service.js';
import { checked, Refusal } from '../request.js';
import type { Route } from '../router.js';

/** A copy takes as much memory as the file is large, so there is one at a time, and not for ever. */
const PATIENCE_MS = 600_000;

/** For the control socket only: the TCP port has no TLS, and its token is handed to programs that lease. */
export function backupRoute({ state }: Daemon): Route {
  let isBusy = false;
  return {
    method: 'GET',
    path: '/v1/backup',
    contentType: 'application/vnd.sqlite3',
    async answer(query) {
      checked(z.strictObject({}), query);
      if (isBusy) throw new Refusal(409, 'another backup is under way; try again when it is done');
      isBusy = true;
      try {
        const bytes = await (await import('../../../store/sqlite/backup.js')).backUp(state);
        const patience = setTimeout(() => bytes.destroy(new Error('it was not read in time')), PATIENCE_MS);
        return bytes.on('close', () => {
          clearTimeout(patience);
          isBusy = false;
        });
      } catch (error) {
        isBusy = false;
        throw new Refusal(503, `cannot back up ${state.path}: ${causeOf(error)}`);
      }
    },
  };
}
