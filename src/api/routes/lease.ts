import { z } from 'zod';
import {
  changedLease,
  editRequest,
  historyEntry,
  historyRequest,
  lease,
  leaseReleaseRequest,
  leaseRequest,
  renewRequest,
} from '../schemas/leases.js';
import type { RouteTable } from './route.js';

export const LEASE_ROUTES = {
  'POST /v1/lease/request': {
    summary: 'Leases addresses. Unless `win-by` is `waiting`, it waits up to 5 s for space if there is none.',
    command: 'lease request',
    request: leaseRequest,
    answer: changedLease,
    access: 'lease',
  },
  'POST /v1/lease/renew': {
    summary: 'Renews a lease.',
    command: 'lease renew',
    request: renewRequest,
    answer: lease,
    access: 'lease',
  },
  'POST /v1/lease/edit': {
    summary: "Changes a lease's name, labels or streams. Its addresses and times stay.",
    command: 'lease edit',
    request: editRequest,
    answer: changedLease,
    access: 'lease',
  },
  'POST /v1/lease/release': {
    summary: 'Ends a lease.',
    command: 'lease release',
    request: leaseReleaseRequest,
    answer: lease,
    access: 'lease',
  },
  'GET /v1/history': {
    summary: 'Who held an address or a name, and who made each change. Oldest first.',
    command: 'history',
    request: historyRequest,
    answer: z.array(historyEntry),
  },
} as const satisfies RouteTable;
