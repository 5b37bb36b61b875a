import { z } from 'zod';
import { formatPrefix } from '../../../address/text.js';
import { multicastPrefix } from '../../../config/values.js';
import type { Daemon } from '../../service.js';
import { demandJson } from '../json.js';
import { post, type Route } from '../router.js';

const body = z.strictObject({ prefix: multicastPrefix, force: z.boolean().default(false) });

export function release({ node }: Daemon): Route {
  return post('release', body, ({ prefix, force }) => {
    const released = node.release(prefix, force).map(formatPrefix);
    return { released, demand: node.status().demand.map(demandJson) };
  });
}
