import { z } from 'zod';
import { multicastPrefix } from '../../../config/values.js';
import { choice } from '../../../config/yaml/shapes.js';
import type { Daemon } from '../../service.js';
import { clashJson } from '../json.js';
import { post, type Route } from '../router.js';

const body = z.strictObject({ prefix: multicastPrefix, choice: choice(['keep', 'yield']) });

export function resolve({ node }: Daemon): Route {
  return post('resolve', body, ({ prefix, choice }) => ({
    choice,
    clashes: node.resolve(prefix, choice).map((clash) => clashJson({ ...clash, kept: choice === 'keep' })),
  }));
}
