import { LeaseEngine } from '../../leases/engine.js';
import type { LeaseSettings } from '../../leases/settings.js';
import type { LeaseStore } from '../../leases/store.js';
import { sqliteLeases } from '../../store/sqlite-leases.js';
import type { Daemon } from '../service.js';
import { mascSupplier } from './supplier.js';

export function leaseSettings({ config: { leases, masc }, scopes }: Omit<Daemon, 'leases'>): LeaseSettings {
  return {
    ...leases,
    ranges: [...leases.ranges, ...scopes.leasable],
    scopes: scopes.all,
    exclude: masc.exclude,
  };
}

export async function openLeases(daemon: Omit<Daemon, 'leases'>): Promise<LeaseEngine> {
  const { node, clock, events } = daemon;
  const engine: LeaseEngine = new LeaseEngine(leaseSettings(daemon), {
    clock,
    store: await openStore(daemon),
    supplier: mascSupplier(
      node,
      () => daemon.config.masc,
      () => engine.usage,
    ),
    defer: (action) => void setImmediate(action),
    emit: (event) => events.emit({ kind: 'lease', event }),
  });
  return engine;
}

async function openStore({ config, state }: Omit<Daemon, 'leases'>): Promise<LeaseStore> {
  const { database } = config.leases;
  if (database === undefined) return sqliteLeases(state.database);
  const { postgresLeases } = await import('../../store/postgres-leases.js');
  return postgresLeases(database, config.masc.domain);
}
