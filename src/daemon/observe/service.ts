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

  return { routes: [metricsRoute(daemon), eventsRoute(daemon), mapRoute(daemon)] };
}
