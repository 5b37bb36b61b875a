import { z } from 'zod';
import { keySet, move, moveRequest, sender, sendersRequest } from '../schemas/nmos.js';
import type { RouteTable } from './route.js';

export const NMOS_ROUTES = {
  'GET /v1/senders': {
    summary:
      'The senders in the NMOS registries, and senders that have gone missing from them, sorted by label.',
    command: 'show senders',
    request: sendersRequest,
    answer: z.array(sender),
  },
  'POST /v1/sender/move': {
    summary:
      'Previews the move of an NMOS sender and its receivers to leased groups. With `confirm`, it makes that move.',
    command: 'sender move',
    request: moveRequest,
    answer: move,
  },
  'GET /v1/jwks.json': {
    summary:
      "The public half of `nmos.auth.key`, for an IS-10 authorization server. This is mascd's `jwks_uri`.",
    access: 'anyone',
    answer: keySet,
  },
} as const satisfies RouteTable;
