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
    summary: "Tells of groups that are in use, as from a switch's table. New leases avoid them.",
    request: reportRequest,
    answer: reported,
    access: 'lease',
  },
  'POST /v1/sightings/adopt': {
    summary:
      'Makes kept leases of the groups that are seen, one for each sender. It changes no lease that exists.',
    command: 'adopt',
    request: adoptRequest,
    answer: adopted,
    access: 'lease',
  },
  'GET /v1/conflicts': {
    summary: 'What is wrong with the groups that are seen, the gravest kind first.',
    command: 'show conflicts',
    request: conflictsRequest,
    answer: z.array(conflict),
  },
} as const satisfies RouteTable;
