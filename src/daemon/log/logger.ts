import pino, { type DestinationStream, type Logger } from 'pino';

/** Kept while the log cannot be written. Further lines are dropped. */
const BACKLOG_BYTES = 1024 * 1024;

/** A log file on a full disk must not end the daemon. Every line is another try, even one that is dropped. */
function standardOutput(): DestinationStream {
  const output = pino.destination({ sync: true, maxLength: BACKLOG_BYTES });
  return output.on('error', () => {}).on('drop', () => output.write(''));
}

/** JSON lines on standard output; on a terminal, just the time, the level and the sentence. */
export async function createLogger(level: string): Promise<Logger> {
  const options = {
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  if (!process.stdout.isTTY) return pino(options, standardOutput());
  const { default: pretty } = await import('pino-pretty');
  const colorize = process.stdout.hasColors() && !process.env.NO_COLOR;
  return pino(options, pretty({ colorize, hideObject: true, sync: true, translateTime: 'SYS:HH:MM:ss' }));
}
