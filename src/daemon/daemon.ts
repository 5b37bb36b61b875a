import type { Config } from '../config/config.js';
import { Host } from './host/host.js';
import type { Service } from './host/service.js';
import { controlService } from './services/control/service.js';
import { gribService } from './services/grib/service.js';
import { httpService } from './services/http/service.js';
import { leasesService } from './services/leases/service.js';
import { logService } from './services/log/service.js';
import { madcapService } from './services/madcap/service.js';
import { mascService } from './services/masc/service.js';
import { mzapService } from './services/mzap/service.js';
import { nmosService } from './services/nmos/service.js';
import { observeService } from './services/observe/service.js';
import { plansService } from './services/plans/service.js';
import { sapService } from './services/sap/service.js';
import { sightingsService } from './services/sightings/service.js';
import { stateService } from './services/state/service.js';
import { systemdService } from './services/systemd/service.js';

/**
 * This list gives the order in which the services start. Each service may use those before it. The control and HTTP
 * services come last, so that every route has its handler before the first request arrives.
 */
export const SERVICES: readonly Service[] = [
  logService,
  stateService,
  mascService,
  leasesService,
  plansService,
  sightingsService,
  observeService,
  mzapService,
  madcapService,
  sapService,
  nmosService,
  gribService,
  systemdService,
  controlService,
  httpService,
];

export interface Signals {
  readonly stop: Promise<string>;
  /** Sets the action that runs on each SIGHUP from now on, in place of the previous action. */
  onHangUp(action: () => void): void;
  onIgnored(action: (signal: string) => void): void;
}

/**
 * Runs the services until the promise `stop` resolves with the reason for stopping, such as a signal's name. Throws a
 * StartError if a service cannot start.
 */
export async function runDaemon(config: Config, { stop, onHangUp, onIgnored }: Signals): Promise<void> {
  const host = new Host(SERVICES, config);
  const { events, reload } = host.daemon;
  let reason: string | undefined;
  try {
    await host.start();
    onIgnored((signal) => {
      const text = `Ignored ${signal}; SIGHUP reloads the config, and SIGTERM stops mascd`;
      const fields = { signal };
      events.emit({ kind: 'report', name: 'signal-ignored', level: 'info', text, fields, limited: true });
    });
    // The error of a failed reload is ignored here, because the host has logged it already.
    onHangUp(() => void reload().catch(() => {}));
    reason = await stop;
    onHangUp(() => {});
  } finally {
    await host.stop(reason);
  }
}
