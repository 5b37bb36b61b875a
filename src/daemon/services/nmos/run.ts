// Joins the controller to the network and the rest of the daemon. It is loaded only if NMOS is configured.
import { isDeepStrictEqual } from 'node:util';
import { formatDomain } from '../../../address/text.js';
import type { NmosConfig } from '../../../config/sections/nmos.js';
import { otherDomainOf } from '../../../masc/foreign.js';
import { Controller } from '../../../nmos/controller.js';
import type { Handlers } from '../../host/api/router.js';
import type { Metric } from '../../host/metrics.js';
import type { Problem } from '../../host/problems.js';
import type { Daemon } from '../../host/service.js';
import { ConnectionApis, matching } from './devices.js';
import { NmosClient } from './http/client.js';
import { Registries } from './registry/registries.js';
import { Reporter } from './report.js';
import { type NmosRoute, nmosHandlers } from './routes.js';

export interface Running {
  readonly handlers: Handlers<NmosRoute>;
  /** Begins to follow the configured registries. */
  follow(): void;
  reconfigure(config: NmosConfig): void;
  problems(): Problem<'nmos'>[];
  metrics(): Metric[];
  stop(): void;
}

export function run(daemon: Daemon, first: NmosConfig): Running {
  const { clock, leases, sightings } = daemon;
  let config = first;
  const client = new NmosClient(config);
  const registries = new Registries(client, (changes) => controller.changed(changes));
  const controller: Controller = new Controller(config, {
    clock,
    leases,
    sightings,
    directory: registries,
    devices: new ConnectionApis(client),
    random: Math.random,
    domainOf(address) {
      const other = otherDomainOf(daemon, address);
      return other && formatDomain(other.domain);
    },
    matching,
    emit: (event) => reporter.note(event),
  });
  const reporter = new Reporter(daemon, controller, registries, client);
  return {
    handlers: nmosHandlers(controller, client),
    follow: () => registries.follow(config.registries),
    reconfigure(next) {
      client.reconfigure(next);
      if (!isDeepStrictEqual(config, next)) controller.reconfigure(next);
      config = next;
    },
    problems: () => reporter.problems(),
    metrics: () => reporter.metrics(),
    stop() {
      controller.stop();
      reporter.stop();
      registries.stop();
      client.close();
    },
  };
}
