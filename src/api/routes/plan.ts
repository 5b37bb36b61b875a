import type { RouteTable } from './route.js';

export const PLAN_ROUTES = {} as const satisfies RouteTable;
