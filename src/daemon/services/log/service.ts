import { isFromSurroundings } from '../../../system/blame.js';
import type { Seconds } from '../../../time/clock.js';
import { addMetrics, counter, gauge } from '../../host/metrics.js';
import { lasting, type Problem } from '../../host/problems.js';
import type { Daemon, Service } from '../../host/service.js';
import type { Log } from './logger.js';

const STALLED: Seconds = 10;

/** Reloads and measures the log, and tells it what Node would have put on standard error. */
export function startLogging(daemon: Daemon, { logger, outlet, configure }: Log): Service {
  addMetrics(daemon, () => [
    counter('mascd_log_dropped_lines_total', 'Log lines that standard output did not take.', [
      [outlet.dropped],
    ]),
    gauge('mascd_log_backlog_bytes', 'Log that waits for standard output.', [[outlet.backlogBytes]]),
  ]);
  const text =
    'Whatever reads the log has stopped reading, so lines will be lost. Check the journal, or the pipe.';
  const stalled = (): Problem<'log'>[] => (outlet.backlogBytes > 0 ? [{ kind: 'log', text }] : []);
  daemon.problems.add(['log'], lasting(daemon.clock, STALLED, stalled));
  // Node's own listener would wait for a terminal.
  process.removeAllListeners('warning');
  process.on('warning', ({ message }) => logger.warn({ event: 'node-warning' }, message));
  process.on('uncaughtExceptionMonitor', (error) => {
    const stack = isFromSurroundings(error) ? undefined : error?.stack;
    logger.error({ event: 'crashed', stack }, `Stopping on an error: ${error?.message ?? error}`);
  });
  return {
    prepare: (next) => ({
      summary: next.logFormat === daemon.config.logFormat ? [] : [`log-format is now ${next.logFormat}`],
      apply: () => configure(next),
    }),
  };
}
