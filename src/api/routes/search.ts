import { z } from 'zod';
import { lookup, lookupRequest } from '../schemas/claims.js';
import { lease } from '../schemas/leases.js';
import type { RouteTable } from './route.js';

export const SEARCH_ROUTES = {
  'GET /v1/lookup': {
    summary: 'Who holds an address, as far as this node can see.',
    command: 'lookup',
    request: lookupRequest,
    answer: lookup,
  },
  'GET /v1/leases': {
    summary: 'All leases.',
    command: 'show leases',
    answer: z.array(lease),
  },
} as const satisfies RouteTable;
