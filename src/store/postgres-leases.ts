import type { Identifier } from '../address/identifier.js';
import type { LeaseStore } from '../leases/store.js';

export function postgresLeases(_url: string, _domain: Identifier): LeaseStore {
  throw new Error('not built');
}
