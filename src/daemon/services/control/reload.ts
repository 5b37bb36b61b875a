import type { ReloadedJson } from '../../../api/types.js';
import { Refusal } from '../../host/api/request.js';
import type { Handler } from '../../host/api/router.js';
import { ReloadError } from '../../host/reload.js';

export function reloadRoute(reload: () => Promise<ReloadedJson>): Handler<'POST /v1/reload'> {
  return () =>
    reload().catch((error) => {
      if (!(error instanceof ReloadError)) throw error;
      throw new Refusal(400, `nothing was changed, and the old config runs on:\n${error.message}`);
    });
}
