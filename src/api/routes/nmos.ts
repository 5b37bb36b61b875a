import type { RouteTable } from './route.js';

export const NMOS_ROUTES = {} as const satisfies RouteTable;
