import { formatDomain, formatNode } from '../../../address/text.js';
import { VERSION } from '../../../system/version.js';
import { counter, exposition, gauge, type Metric, type Sample } from '../../host/metrics.js';
import type { Daemon, Service } from '../../host/service.js';
import { lookup } from './lookup.js';
import { mapRoute } from './map.js';
import { status } from './status.js';
import { eventsRoute } from './watch.js';

/** Answers the routes that show the daemon as a whole, and therefore read from several services. */
export const observeService: Service<never> = {
  load: () => (daemon) => ({
    handlers: {
      'GET /v1/status': status(daemon),
      'GET /v1/lookup': lookup(daemon),
      'GET /v1/map': mapRoute(daemon),
      'GET /v1/events': eventsRoute(daemon),
      'GET /metrics': async () => [await exposition(daemon.metrics())],
    },
    metrics: () => [...processMetrics(daemon), ...problemMetrics(daemon)],
  }),
};

function processMetrics({ config: { masc }, started }: Daemon): Metric[] {
  const { user, system } = process.cpuUsage();
  const identity = { version: VERSION, domain: formatDomain(masc.domain), node: formatNode(masc.node) };
  return [
    gauge('mascd_info', 'Version and identity.', [[1, identity]]),
    gauge('process_start_time_seconds', 'When the daemon started, since 1970.', [[started()]]),
    gauge('process_resident_memory_bytes', 'Resident memory.', [[process.memoryUsage.rss()]]),
    counter('process_cpu_seconds_total', 'User and system CPU time.', [[(user + system) / 1e6]]),
  ];
}

function problemMetrics({ problems }: Daemon): Metric[] {
  const all = problems.all();
  const samples = Object.keys(problems.severities).map(
    (kind): Sample => [all.filter((problem) => problem.kind === kind).length, { kind }],
  );
  return [gauge('mascd_problems', 'Standing problems that an operator must mend.', samples)];
}
