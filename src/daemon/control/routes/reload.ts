import type { ReloadedJson } from '../../../api/types.js';
import { ReloadError } from '../../reload.js';
import { Refusal } from '../request.js';
import type { Handler } from '../router.js';

export function reloadRoute(reload: () => Promise<ReloadedJson>): Handler<'POST /v1/reload'> {
  return () =>
    reload().catch((error) => {
      if (!(error instanceof ReloadError)) throw error;
      throw new Refusal(400, `nothing was changed, and the old config runs on:\n${error.message}`);
    });
}
