import { isDeepStrictEqual } from 'node:util';
import { router } from '../control/router.js';
import { StartError } from '../errors.js';
import { serveOnPort } from '../http/listener.js';
import type { Daemon, Service } from '../service.js';
import { eventMetrics } from './event-metrics.js';
import { mapRoute } from './map.js';
import { addMetrics, metricsRoute } from './metrics.js';
import { peerMetrics, processMetrics, spaceMetrics } from './state-metrics.js';
import { eventsRoute } from './watch.js';

export async function startObserving(daemon: Daemon): Promise<Service> {
  for (const collector of [processMetrics, peerMetrics, spaceMetrics])
    addMetrics(daemon, () => collector(daemon));
  addMetrics(daemon, eventMetrics(daemon.events));

  const metrics = metricsRoute(daemon);
  const { http } = daemon.config;
  const close = http && (await serveOnPort(http.listen, router([metrics], daemon.events.emit)));
  return {
    routes: [metrics, eventsRoute(daemon), mapRoute(daemon)],
    prepare(next) {
      if (!isDeepStrictEqual(next.http?.listen, http?.listen))
        throw new StartError('a change of http.listen needs a restart of mascd');
      return { summary: [], apply() {} };
    },
    stop: () => close?.(),
  };
}
