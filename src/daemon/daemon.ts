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
 * The services in the order in which they start. Each may use those before it. The two that serve the API come last, so
 * that every route has its handler before the first request.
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
  /** Sets what SIGHUP does from now on. */
  onHangUp(action: () => void): void;
  onIgnored(action: (signal: string) => void): void;
}

/** Runs the services until `stop` gives a reason. Throws a StartError if one of them cannot start. */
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
    // The host has logged a failed reload already.
    onHangUp(() => void reload().catch(() => {}));
    reason = await stop;
    onHangUp(() => {});
  } finally {
    await host.stop(reason);
  }
}
