import pino, { type Logger } from 'pino';

/** JSON lines on standard output; on a terminal, just the time, the level and the sentence. */
export async function createLogger(level: string): Promise<Logger> {
  const options = {
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  if (!process.stdout.isTTY) return pino(options, pino.destination({ sync: true }));
  const { default: pretty } = await import('pino-pretty');
  const colorize = process.stdout.hasColors() && !process.env.NO_COLOR;
  return pino(options, pretty({ colorize, hideObject: true, sync: true, translateTime: 'SYS:HH:MM:ss' }));
}
