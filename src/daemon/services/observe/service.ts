import { addMetrics, metricsRoute } from '../../host/metrics.js';
import type { ApiService, Daemon } from '../../host/service.js';
import { eventMetrics } from '../masc/event-metrics.js';
import { peerMetrics, problemMetrics, processMetrics, spaceMetrics } from '../masc/metrics.js';
import { watchNode, watchReloads } from '../masc/problems.js';
import { mapRoute } from './map.js';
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
