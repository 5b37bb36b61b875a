import { setImmediate } from 'node:timers/promises';
import type { Config } from '../config/config.js';
import { MascNode } from '../masc/node.js';
import { ScopeTable } from '../mzap/scope-table.js';
import { SightingTable } from '../sightings/table.js';
import { mascStorage } from '../store/sqlite/masc-storage.js';
import { momentOf, RealClock } from '../system/clock.js';
import { VERSION } from '../system/version.js';
import { checkNativeParts } from './check.js';
import { dated, type Handlers, router } from './host/api/router.js';
import { EventBus } from './host/events.js';
import { Problems } from './host/problems.js';
import { reloader } from './host/reload.js';
import type { Daemon, Service } from './host/service.js';
import { controlHandlers } from './services/control/all.js';
import { serveOnSocket } from './services/control/socket.js';
import { startGrib } from './services/grib/service.js';
import { type HttpService, startHttp } from './services/http/service.js';
import { openLeases } from './services/leases/open.js';
import { startLeases } from './services/leases/service.js';
import { eventLog } from './services/log/event-log.js';
import { openLog } from './services/log/logger.js';
import { startLogging } from './services/log/service.js';
import { startMadcap } from './services/madcap/service.js';
import { watchedStorage } from './services/masc/problems.js';
import { openState } from './services/masc/state.js';
import { watchCertificates } from './services/masc/tcp/expiry.js';
import { formatEndpoint, TcpNetwork } from './services/masc/tcp/network.js';
import { unconfirmed } from './services/masc/unconfirmed.js';
import { startMzap } from './services/mzap/service.js';
import { startNmos } from './services/nmos/service.js';
import { startObserving } from './services/observe/service.js';
import { planHandlers } from './services/plans/routes.js';
import { startSap } from './services/sap/service.js';
import { openConflicts, startSightings } from './services/sightings/service.js';
import { startSystemd } from './services/systemd/service.js';

export interface Signals {
  readonly stop: Promise<string>;
  /** Sets what SIGHUP does from now on. */
  onHangUp(action: () => void): void;
  onIgnored(action: (signal: string) => void): void;
}

/** Joins a node to the real world until `stop` gives a reason. Throws StartError if it cannot start. */
export async function runDaemon(config: Config, { stop, onHangUp, onIgnored }: Signals): Promise<void> {
  await checkNativeParts(config);
  const log = await openLog(config);
  const events = new EventBus();
  const { emit } = events;
  /** Run last to first, after a failed start too. */
  const undo: (() => void | Promise<void>)[] = [];
  try {
    const state = openState(config.stateDir, config.masc.domain);
    undo.push(state.close);

    const hostClock = new RealClock((by) => {
      emit({ kind: 'clock-stepped', by });
      node.clockStepped();
    });
    undo.push(() => hostClock.stop());
    events.subscribe(eventLog(log.logger, hostClock, () => base.config.masc.winBy));

    const network = new TcpNetwork(config, emit);
    undo.push(() => network.close());

    const storage = watchedStorage(mascStorage(state.database));
    const node = new MascNode(config.masc, { clock: hostClock, random: Math.random, network, storage, emit });
    const { clock } = node;
    const problems = new Problems(node, clock, emit);
    undo.push(() => problems.stop());
    const started = momentOf(clock);
    const base = {
      config,
      node,
      clock,
      problems,
      events,
      state,
      sightings: new SightingTable(clock),
      get started() {
        return started();
      },
    };
    const core = Object.assign(base, { scopes: new ScopeTable(() => base.config, node, emit) });
    const leased = Object.assign(core, { leases: await openLeases(core) });
    const daemon: Daemon = Object.assign(leased, { conflicts: openConflicts(leased) });

    const services: Service[] = [startLogging(daemon, log), { prepare: (next) => network.prepare(next) }];
    const start = async <S extends Service>(starter: (daemon: Daemon) => S | Promise<S>): Promise<S> => {
      const service = await starter(daemon);
      services.push(service);
      undo.push(() => service.stop?.());
      return service;
    };
    problems.add(['unconfirmed'], unconfirmed(daemon));
    storage.reportTo(problems);
    let http: HttpService | undefined;
    watchCertificates(daemon, () => [...network.certificates, ...(http?.certificates() ?? [])]);
    const observing = await start(startObserving);
    const leasing = await start(startLeases);
    const sightings = await start(startSightings);
    const mzap = await start(startMzap);
    await start(startMadcap);
    await start(startSap);
    const nmos = await start(startNmos);
    const grib = await start(startGrib);
    await start(startSystemd);

    const { controlSocket, listen } = config;
    const reload = reloader(daemon, services);
    const handlers: Handlers = {
      ...controlHandlers(daemon, reload),
      ...observing.handlers,
      ...leasing.handlers,
      ...planHandlers(daemon),
      ...sightings.handlers,
      ...mzap.handlers,
      ...nmos.handlers,
      ...grib.handlers,
    };
    undo.push(await serveOnSocket(controlSocket, dated(router(handlers, emit), clock)));
    http = await start(() => startHttp(config, handlers, emit));
    await network.listen(listen, (address, link) => node.accept(address, link));

    emit({ kind: 'started', version: VERSION, listen: listen.map(formatEndpoint), controlSocket });
    node.start();
    undo.push(() => node.stop());

    onIgnored((signal) => {
      const text = `Ignored ${signal}; SIGHUP reloads the config, and SIGTERM stops mascd`;
      emit({
        kind: 'report',
        name: 'signal-ignored',
        level: 'info',
        text,
        fields: { signal },
        limited: true,
      });
    });
    // A failure is in the log already.
    onHangUp(() => void reload().catch(() => {}));

    const reason = await stop;
    onHangUp(() => {});
    emit({ kind: 'stopping', reason });
    // Watchers get that event only in a later turn of the loop, and their connections are about to close.
    await setImmediate();
  } finally {
    for (const step of undo.reverse()) await step();
  }
}
