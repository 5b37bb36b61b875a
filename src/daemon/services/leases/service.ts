import { ScopeTable } from '../../../mzap/scope-table.js';
import { describePaths } from '../../host/config-changes.js';
import type { Daemon, Running, Service } from '../../host/service.js';
import { leaseMetrics } from './metrics.js';
import { leaseSettings, loadOwnLeases, openLeases } from './open.js';
import { LEASE_PROBLEMS, type LeaseProblem, leaseProblems } from './problems.js';
import { leaseHandlers } from './routes.js';
import { scopes } from './scopes.js';
import { searchHandlers } from './search/routes.js';

/**
 * The leases service leases single groups from the node's MASC space and from `leases.ranges`. It also keeps the table
 * of scopes.
 */
export const leasesService: Service<LeaseProblem['kind']> = {
  config: ['scopes', 'leases'],
  // `leases.share` is this node's place in the sorted list `leases.shares`, together with that list's length. A reload
  // may change the list only if both stay the same.
  needsRestart: ['leases.database', 'leases.share'],
  // `leases.disabled` is derived from the configured peers and is not a key of the config file, so a reload's summary
  // leaves it out.
  describe: (changed, old, next) =>
    describePaths(
      changed.filter((path) => path !== 'leases.disabled'),
      old,
      next,
    ),
  problems: LEASE_PROBLEMS,
  logsItself: ['lease-store'],
  load: () => start,
};

async function start(daemon: Daemon): Promise<Running<LeaseProblem['kind']>> {
  const { events, node } = daemon;
  daemon.scopes = new ScopeTable(() => daemon.config, node, events.emit);
  const leases = await openLeases(daemon);
  daemon.leases = leases;
  await loadOwnLeases(daemon);
  const metrics = leaseMetrics(daemon);
  const unsubscribe = events.subscribe(({ kind }) => {
    if (kind === 'clock-stepped' || kind === 'problem-ended') leases.clockChanged();
    if (kind === 'scopes-changed') leases.reconfigure(leaseSettings(daemon));
    if (kind === 'space-changed') {
      daemon.scopes.refresh();
      leases.spaceChanged();
    }
  });
  return {
    handlers: { ...leaseHandlers(daemon), ...searchHandlers(daemon), 'GET /v1/scopes': scopes(daemon) },
    problems: () => leaseProblems(leases),
    metrics,
    // The lease engine starts only on activation, when the MASC node has restored its prefixes. Without those, every
    // lease would look lost.
    activate: () => void leases.start(),
    prepare: () => ({
      apply() {
        daemon.scopes.refresh();
        leases.reconfigure(leaseSettings(daemon));
      },
    }),
    stop() {
      unsubscribe();
      return leases.stop();
    },
  };
}
