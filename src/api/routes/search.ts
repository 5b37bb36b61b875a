import { z } from 'zod';
import { lookup, lookupRequest } from '../schemas/claims.js';
import { lease } from '../schemas/leases.js';
import { leasesRequest, occupancy, occupancyRequest } from '../schemas/search.js';
import type { RouteTable } from './route.js';

export const SEARCH_ROUTES = {
  'GET /v1/lookup': {
    summary:
      'Who holds an address, as far as this node can see, and its streams. It takes a name or a URL too.',
    command: 'lookup',
    request: lookupRequest,
    answer: lookup,
  },
  'GET /v1/leases': {
    summary: 'The leases that match every filter that is given, in the order of their first addresses.',
    command: 'show leases',
    request: leasesRequest,
    answer: z.array(lease),
  },
  'GET /v1/occupancy': {
    summary: 'How full each part of a range is.',
    request: occupancyRequest,
    answer: occupancy,
  },
} as const satisfies RouteTable;
