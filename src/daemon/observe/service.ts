import type { ApiService, Daemon } from '../service.js';
import { eventMetrics } from './event-metrics.js';
import { mapRoute } from './map.js';
import { addMetrics, metricsRoute } from './metrics.js';
import { watchNode, watchReloads } from './standing.js';
import { peerMetrics, problemMetrics, processMetrics, spaceMetrics } from './state-metrics.js';
import { eventsRoute } from './watch.js';

export async function startObserving(
  daemon: Daemon,
): Promise<ApiService<'GET /metrics' | 'GET /v1/events' | 'GET /v1/map'>> {
  for (const collector of [processMetrics, problemMetrics, peerMetrics, spaceMetrics])
    addMetrics(daemon, () => collector(daemon));
  addMetrics(daemon, eventMetrics(daemon.events));
  watchNode(daemon);
  watchReloads(daemon);

  return {
    handlers: {
      'GET /metrics': metricsRoute(daemon),
      'GET /v1/events': eventsRoute(daemon),
      'GET /v1/map': mapRoute(daemon),
    },
  };
}
