import { PLAN_LIMITS } from '../../plans/plan.js';
import { exportRequest, imported, importRequest } from '../schemas/plan.js';
import type { RouteTable } from './route.js';

export const PLAN_ROUTES = {
  'POST /v1/import': {
    summary:
      'Imports an address plan as kept leases. Only one import runs at a time. Send the file as `application/octet-stream`, or several as `application/json`: `{"files": [{"name": ..., "base64": ...}]}`. Refused lines give a 200 with `failed`.',
    command: 'import',
    upload: PLAN_LIMITS.bytes,
    request: importRequest,
    answer: imported,
    access: 'lease',
  },
  'GET /v1/export': {
    summary:
      'Exports the streams of all leases, except those of MADCAP clients, as a file that can be imported. The header `Mascd-Streams` gives the number of streams.',
    request: exportRequest,
    contentType: 'application/octet-stream',
  },
} as const satisfies RouteTable;
