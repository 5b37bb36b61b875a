import { causeOf } from '../../../system/errors.js';
import { Refusal } from '../../host/api/request.js';
import type { Handler } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';

/**
 * How long a client has to read a backup. A backup takes as much memory as state.db is large, so only one exists at a
 * time, and it is discarded after this time.
 */
const READ_TIMEOUT_MS = 600_000;

export function backup({ state }: Daemon): Handler<'GET /v1/backup'> {
  let isBusy = false;
  return async () => {
    if (isBusy) throw new Refusal(409, 'another backup is under way; try again when it is done');
    isBusy = true;
    try {
      const bytes = await (await import('../../../store/sqlite/backup.js')).backUp(state);
      const timeout = setTimeout(
        () => bytes.destroy(new Error('the backup was not read in time')),
        READ_TIMEOUT_MS,
      );
      return bytes.on('close', () => {
        clearTimeout(timeout);
        isBusy = false;
      });
    } catch (error) {
      isBusy = false;
      throw new Refusal(503, `cannot back up ${state.path}: ${causeOf(error)}`);
    }
  };
}
