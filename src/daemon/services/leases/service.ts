import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../../config/config.js';
import { StartError } from '../../../system/errors.js';
import type { ApiService, Daemon } from '../../host/service.js';
import { leaseMetrics } from './metrics.js';
import { leaseSettings, loadOwnLeases } from './open.js';
import { leaseProblems } from './problems.js';
import { type LeaseRoute, leaseHandlers } from './routes.js';

const KEYS: Readonly<Record<string, (config: Config) => unknown>> = {
  scopes: ({ scopes }) => scopes,
  'leases.ranges': ({ leases }) => leases.ranges,
  'leases.shares': ({ leases }) => leases.shares,
  'leases.max-time': ({ leases }) => leases.maxTime,
  'leases.max-addresses': ({ leases }) => leases.maxAddresses,
  'leases.max-leases': ({ leases }) => leases.maxLeases,
  'leases.max-total-addresses': ({ leases }) => leases.maxTotalAddresses,
  'leases.history': ({ leases }) => leases.history,
};

export async function startLeases(daemon: Daemon): Promise<ApiService<LeaseRoute>> {
  const { leases, events } = daemon;
  await loadOwnLeases(daemon);
  leaseMetrics(daemon);
  leaseProblems(daemon);
  const unsubscribe = events.subscribe(({ kind }) => {
    // The node restores its prefixes right after this event.
    if (kind === 'started') queueMicrotask(() => void leases.start());
    if (kind === 'clock-stepped' || kind === 'problem-ended') leases.clockChanged();
    if (kind === 'scopes-changed') leases.reconfigure(leaseSettings(daemon));
    if (kind === 'space-changed') {
      daemon.scopes.refresh();
      leases.spaceChanged();
    }
  });
  return {
    handlers: leaseHandlers(daemon),
    prepare(next) {
      const old = daemon.config;
      for (const [key, field] of [
        ['database', 'database'],
        ['shares', 'share'],
      ] as const) {
        if (!isDeepStrictEqual(old.leases[field], next.leases[field]))
          throw new StartError(`a change of leases.${key} needs a restart of mascd`);
      }
      const changed = Object.entries(KEYS).filter(([, read]) => !isDeepStrictEqual(read(old), read(next)));
      return {
        summary: changed.map(([key]) => `changed ${key}`),
        apply() {
          daemon.scopes.refresh();
          leases.reconfigure(leaseSettings(daemon));
        },
      };
    },
    stop() {
      unsubscribe();
      return leases.stop();
    },
  };
}
