import type { Handler } from '../../../host/api/router.js';
import type { Daemon } from '../../../host/service.js';
import { clashJson } from '../json.js';

export function resolve({ node }: Daemon): Handler<'POST /v1/resolve'> {
  return ({ prefix, choice }) => ({
    choice,
    clashes: node.resolve(prefix, choice).map((clash) => clashJson({ ...clash, kept: choice === 'keep' })),
  });
}
