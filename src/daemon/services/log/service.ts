import { isFromSurroundings } from '../../../system/blame.js';
import type { Seconds } from '../../../time/clock.js';
import { counter, gauge } from '../../host/metrics.js';
import { lasting, type Problem } from '../../host/problems.js';
import type { Daemon, Running, Service } from '../../host/service.js';
import { eventLog } from './event-log.js';
import { openLog } from './logger.js';

/** The `log` problem is raised once log lines have been waiting for standard output for this many seconds. */
const STALLED: Seconds = 10;

/**
 * The log service writes the daemon's events to the log, and also the warnings and crashes that Node would print on
 * standard error.
 */
export const logService: Service<'log'> = {
  config: ['logLevel', 'logFormat'],
  // A reload's summary already lists `log-level` and `log-format` with the other top-level keys; see
  // masc/config-changes.ts.
  describe: () => [],
  problems: { log: 'warning' },
  load: () => start,
};

async function start(daemon: Daemon): Promise<Running<'log'>> {
  const { logger, writer, configure } = await openLog(daemon.config);
  daemon.events.subscribe(eventLog(logger, daemon.hostClock, () => daemon.config.masc.winBy));
  // Node's own warning listener is removed, because its write to standard error would block the daemon if the terminal
  // stopped reading.
  process.removeAllListeners('warning');
  process.on('warning', ({ message }) => logger.warn({ event: 'node-warning' }, message));
  process.on('uncaughtExceptionMonitor', (error) => {
    const stack = isFromSurroundings(error) ? undefined : error?.stack;
    logger.error({ event: 'crashed', stack }, `Stopping on an error: ${error?.message ?? error}`);
  });
  const text =
    'Whatever reads the log has stopped reading, so lines will be lost. Check the journal, or the pipe.';
  const stalled = (): Problem<'log'>[] => (writer.backlogBytes > 0 ? [{ kind: 'log', text }] : []);
  return {
    problems: lasting(daemon.hostClock, STALLED, stalled),
    metrics: () => [
      counter('mascd_log_dropped_lines_total', 'Log lines that standard output did not take.', [
        [writer.dropped],
      ]),
      gauge('mascd_log_backlog_bytes', 'Log that waits for standard output.', [[writer.backlogBytes]]),
    ],
    prepare: (next) => ({ apply: () => configure(next) }),
  };
}
