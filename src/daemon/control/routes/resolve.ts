import type { Daemon } from '../../service.js';
import { clashJson } from '../json.js';
import type { Handler } from '../router.js';

export function resolve({ node }: Daemon): Handler<'POST /v1/resolve'> {
  return ({ prefix, choice }) => ({
    choice,
    clashes: node.resolve(prefix, choice).map((clash) => clashJson({ ...clash, kept: choice === 'keep' })),
  });
}
