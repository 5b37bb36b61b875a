import type { RouteTable } from './route.js';

export const SIGHTING_ROUTES = {} as const satisfies RouteTable;
