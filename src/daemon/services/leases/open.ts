import { formatAddress, formatNode } from '../../../address/text.js';
import { LeaseEngine } from '../../../leases/engine/engine.js';
import { mascSupplier } from '../../../leases/engine/masc-supplier.js';
import { isInShare } from '../../../leases/pool/share.js';
import type { LeaseSettings } from '../../../leases/settings.js';
import type { LeaseStore } from '../../../leases/store.js';
import { unfinishedMove } from '../../../store/move/marker.js';
import { hasLeases, sqliteLeases } from '../../../store/sqlite/leases.js';
import { StartError } from '../../../system/errors.js';
import type { Daemon } from '../../host/service.js';

export function leaseSettings({ config: { leases, masc }, scopes }: Daemon): LeaseSettings {
  return {
    ...leases,
    ranges: [...leases.ranges, ...scopes.leasable],
    scopes: scopes.all,
    exclude: masc.exclude,
  };
}

export async function openLeases(daemon: Daemon): Promise<LeaseEngine> {
  const { node, events } = daemon;
  const engine: LeaseEngine = new LeaseEngine(leaseSettings(daemon), {
    clock: node.clock,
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

/**
 * Reads the leases from state.db, and checks that all lie in this node's share, the part of the domain's addresses that
 * `leases.shares` gives it. Reading a million leases blocks for seconds, so it is done before the MASC sessions and
 * systemd's watchdog begin. Leases in PostgreSQL are not read here, because that database may be down and MASC must not
 * wait for it.
 */
export async function loadOwnLeases({ leases, config }: Daemon): Promise<void> {
  if (leases.isShared) return;
  // A failure to read the leases does not stop the daemon's start: the lease engine logs it and tries again.
  for (const { addresses } of await leases.held().catch(() => [])) {
    const stray = addresses.find((address) => !isInShare(address, config.leases.share));
    if (stray !== undefined)
      throw new StartError(
        `state.db has leases, such as ${formatAddress(stray)}, that leases.shares gives to another server; put back the list that they were granted under, or "leases.shares: [${formatNode(config.masc.node)}]" if this node leased alone. To lease from several nodes without releasing them, use leases.database and "mascd move-leases --to postgresql"`,
      );
  }
}

async function openStore({ config, state, node }: Daemon): Promise<LeaseStore> {
  const { database } = config.leases;
  const to = unfinishedMove(config.stateDir);
  if (to)
    throw new StartError(`a move of the leases was cut short; finish it with "mascd move-leases --to ${to}"`);
  if (database === undefined) return sqliteLeases(state.database);
  if (hasLeases(state.database, node.clock.wall()))
    throw new StartError(
      'state.db has leases that leases.database would not know; move them there with "mascd move-leases --to postgresql", or remove leases.database',
    );
  const { postgresLeases } = await import('../../../store/postgres/leases.js');
  return postgresLeases(database, config.masc.domain);
}
