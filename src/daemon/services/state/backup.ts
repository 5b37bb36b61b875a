import { causeOf } from '../../../system/errors.js';
import { Refusal } from '../../host/api/request.js';
import type { Handler } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';

/** A copy takes as much memory as the file is large, so there is one at a time, and not for ever. */
const PATIENCE_MS = 600_000;

export function backup({ state }: Daemon): Handler<'GET /v1/backup'> {
  let isBusy = false;
  return async () => {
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
  };
}
