// Connects the NMOS controller to the network and to the rest of the daemon. This module is loaded only if NMOS is
// configured.
import { formatDomain } from '../../../address/text.js';
import type { NmosConfig } from '../../../config/sections/nmos.js';
import { otherDomainOf } from '../../../masc/foreign.js';
import { Controller } from '../../../nmos/controller.js';
import type { Daemon, Running } from '../../host/service.js';
import { ConnectionApis, matching } from './devices.js';
import { NmosClient } from './http/client.js';
import { Registries } from './registry/registries.js';
import { Reporter } from './report.js';
import { nmosHandlers } from './routes.js';

export function start(daemon: Daemon): Running<'nmos'> {
  const { clock, leases, sightings } = daemon;
  let config = daemon.config.nmos as NmosConfig;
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
    // Registries are followed only once the MASC node has restored its prefixes, because without those every lease
    // would look lost.
    activate: () => registries.follow(config.registries),
    prepare: ({ nmos }, changed) => ({
      apply() {
        config = nmos as NmosConfig;
        client.reconfigure(config);
        if (changed.length > 0) controller.reconfigure(config);
        registries.follow(config.registries);
      },
    }),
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
