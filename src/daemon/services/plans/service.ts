import type { Service } from '../../host/service.js';
import { planHandlers } from './routes.js';

/** Imports an address plan as leases, and exports the leases as a plan. */
export const plansService: Service<never> = {
  load: () => (daemon) => ({ handlers: planHandlers(daemon) }),
};
