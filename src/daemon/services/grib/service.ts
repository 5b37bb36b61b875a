import { isDeepStrictEqual } from 'node:util';
import type { RoutesJson } from '../../../api/types.js';
import {
  FRR_CHECK_INTERVAL,
  type FrrConfig,
  GRIB_TIMEOUT,
  type GribConfig,
} from '../../../config/sections/grib.js';
import { FrrRoutes } from '../../../store/sqlite/frr-routes.js';
import type { DaemonEvent } from '../../host/events.js';
import type { Daemon, Running, Service } from '../../host/service.js';
import { domainJson } from '../masc/json.js';
import type { FrrTarget } from './frr.js';
import type { HookTarget } from './hook.js';
import { problemsOf, type RouteProblem } from './problems.js';
import { wantedRoutes } from './routes.js';
import type { Target, TargetHost } from './target.js';

const CAUSES = new Set<DaemonEvent['kind']>(['space-changed', 'clash', 'clash-resolved']);

/**
 * This service keeps the domain's space in the G-RIB, the routing table for multicast groups (§5.1). Stopping the
 * daemon withdraws no route, because the domain still holds the space. The service runs even without a `grib` section,
 * because an FRR that was configured earlier may still have routes to withdraw.
 */
export const gribService: Service<RouteProblem['kind']> = {
  config: ['grib'],
  describe: (_changed, old, next) => differences(old.grib, next.grib),
  problems: { frr: 'critical', hook: 'critical', 'stray-route': 'critical' },
  load: () => start,
};

async function start(daemon: Daemon): Promise<Running<RouteProblem['kind']>> {
  const { node, clock, events } = daemon;
  const record = new FrrRoutes(daemon.state.database);
  const wanted = (): string[] => wantedRoutes(node.addressSets().managed, node.clashes());
  let routes: readonly string[] = [];
  const host: TargetHost = { clock, emit: events.emit, wanted: () => routes };
  /**
   * `routers` holds the configured FRR, and formerly configured ones that still have mascd's routes. The key is the
   * folder of FRR's vty sockets.
   */
  const routers = new Map<string, FrrTarget>();
  let hook: HookTarget | undefined;
  /**
   * No routes are updated until `started` is set, because a node that has not yet restored its state seems to hold no
   * space.
   */
  let started = false;
  let targetsChanged = false;

  /** The code that runs vtysh and hooks is loaded only once the daemon has an FRR or a hook to update. */
  let code: { FrrTarget: typeof FrrTarget; HookTarget: typeof HookTarget };
  const loadCode = async (): Promise<void> => {
    code ??= { ...(await import('./frr.js')), ...(await import('./hook.js')) };
  };
  const targets = (): Target[] => [...routers.values(), ...(hook ? [hook] : [])];
  const wake = (): void => {
    targetsChanged = true;
    if (started) changed.start(0);
  };
  const changed = clock.timer(() => {
    if (targets().length === 0) return;
    const next = wanted();
    if (!targetsChanged && isDeepStrictEqual(next, routes)) return;
    targetsChanged = false;
    routes = next;
    for (const target of targets()) target.wake();
  });

  function addRouter(config: FrrConfig): FrrTarget {
    const router = new code.FrrTarget(host, config, record, () => {
      router.stop();
      routers.delete(config.vtySocket);
      // The remaining targets are updated again, because the old and the new socket folder may lead to the same bgpd.
      // In that case the new target took the old target's lines for the operator's, and must add them now that they are
      // gone.
      wake();
    });
    routers.set(config.vtySocket, router);
    return router;
  }

  function apply(config: GribConfig | undefined): void {
    for (const router of routers.values()) router.configured = false;
    if (config?.frr) {
      const router = routers.get(config.frr.vtySocket) ?? addRouter(config.frr);
      router.config = config.frr;
      router.configured = true;
    }
    if (config?.hook) {
      hook ??= new code.HookTarget(host, config.hook, domainJson(daemon.config.masc.domain));
      hook.config = config.hook;
    } else {
      hook?.stop();
      hook = undefined;
    }
    wake();
  }

  const former = record.routers();
  if (daemon.config.grib || former.length > 0) await loadCode();
  for (const access of former)
    addRouter({ ...access, as: undefined, checkInterval: FRR_CHECK_INTERVAL, timeout: GRIB_TIMEOUT });
  apply(daemon.config.grib);
  events.subscribe(({ kind }) => {
    if (started && CAUSES.has(kind)) changed.start(0);
  });

  const answer = (): RoutesJson => ({ routes: wanted(), targets: targets().map((target) => target.json()) });
  return {
    handlers: { 'GET /v1/routes': answer },
    problems: () => targets().flatMap((target) => problemsOf(target.json())),
    activate() {
      started = true;
      wake();
    },
    async prepare({ grib }) {
      if (grib) await loadCode();
      return { apply: () => apply(grib) };
    },
    deactivate() {
      started = false;
      changed.stop();
      for (const target of targets()) target.stop();
    },
  };
}

function differences(old: GribConfig | undefined, next: GribConfig | undefined): string[] {
  return (['frr', 'hook'] as const)
    .filter((key) => !isDeepStrictEqual(old?.[key], next?.[key]))
    .map((key) => {
      if (!old?.[key]) return `added grib.${key}`;
      return `${next?.[key] ? 'changed' : 'removed'} grib.${key}`;
    });
}
