import { z } from 'zod';
import { ReloadError, type Reloaded } from '../../reload.js';
import { Refusal } from '../request.js';
import { post, type Route } from '../router.js';

export function reloadRoute(reload: () => Promise<Reloaded>): Route {
  return post('reload', z.strictObject({}), () =>
    reload().catch((error) => {
      if (!(error instanceof ReloadError)) throw error;
      throw new Refusal(400, `nothing was changed, and the old config runs on:\n${error.message}`);
    }),
  );
}
