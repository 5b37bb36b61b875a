import { z } from 'zod';
import { formatPrefix } from '../../../address/text.js';
import { multicastPrefix } from '../../../config/values.js';
import { demandJson } from '../json.js';
import { post, type Route } from '../router.js';
import type { RouteContext } from './context.js';

const body = z.strictObject({ prefix: multicastPrefix, force: z.boolean().default(false) });

export function release({ node }: RouteContext): Route {
  return post('release', body, ({ prefix, force }) => {
    const released = node.release(prefix, force).map(formatPrefix);
    return { released, demand: node.status().demand.map(demandJson) };
  });
}
