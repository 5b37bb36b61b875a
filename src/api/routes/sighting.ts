import { z } from 'zod';
import {
  adopted,
  adoptRequest,
  conflict,
  conflictsRequest,
  reported,
  reportRequest,
  sighting,
  sightingsRequest,
} from '../schemas/sighting.js';
import type { RouteTable } from './route.js';

export const SIGHTING_ROUTES = {
  'GET /v1/sightings': {
    summary: 'The groups that are seen in use, in address order.',
    command: 'show sightings',
    request: sightingsRequest,
    answer: z.array(sighting),
  },
  'POST /v1/sightings': {
    summary: "Reports groups that are in use, for example from a switch's table. New leases avoid them.",
    request: reportRequest,
    answer: reported,
    access: 'lease',
  },
  'POST /v1/sightings/adopt': {
    summary:
      'Creates kept leases for the groups that are seen in use, one for each sender. It changes no lease that exists.',
    command: 'adopt',
    request: adoptRequest,
    answer: adopted,
    access: 'lease',
  },
  'GET /v1/conflicts': {
    summary: 'The conflicts among the groups that are seen in use, the most serious kind first.',
    command: 'show conflicts',
    request: conflictsRequest,
    answer: z.array(conflict),
  },
} as const satisfies RouteTable;
