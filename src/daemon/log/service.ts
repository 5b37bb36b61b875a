import { isFromSurroundings } from '../../system/blame.js';
import { addMetrics, counter, gauge } from '../observe/metrics.js';
import type { Daemon, Service } from '../service.js';
import type { Log } from './logger.js';

/** Reloads and measures the log, and tells it what Node would have put on standard error. */
export function startLogging(daemon: Daemon, { logger, outlet, configure }: Log): Service {
  addMetrics(daemon, () => [
    counter('mascd_log_dropped_lines_total', 'Log lines that standard output did not take.', [
      [outlet.dropped],
    ]),
    gauge('mascd_log_backlog_bytes', 'Log that waits for standard output.', [[outlet.backlogBytes]]),
  ]);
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
