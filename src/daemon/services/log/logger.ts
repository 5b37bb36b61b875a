import pino, { type Logger } from 'pino';
import { printable } from '../../../address/printable.js';
import type { Config } from '../../../config/config.js';
import { isJournal, type Severity, withPriority } from '../../../system/journal.js';
import { LineWriter, withoutWaiting } from '../../../system/line-writer.js';

type Settings = Pick<Config, 'logLevel' | 'logFormat'>;

interface Line {
  readonly level: Severity;
  readonly time: string;
  readonly msg: string;
}

export interface Log {
  readonly logger: Logger;
  readonly writer: LineWriter;
  configure(settings: Settings): void;
}

/** Opens the log on standard output. The log is never closed, and lasts as long as the process. */
export async function openLog(settings: Settings): Promise<Log> {
  const { stdout } = process;
  const toJournal = isJournal(stdout.fd);
  const sentence = stdout.isTTY ? await terminalStyle() : toJournal ? journalStyle : fileStyle;
  let isText = false;
  const render = (json: string): string => {
    const text = isText ? sentence(escaped(JSON.parse(json))) : json;
    // The level is the first field of pino's JSON line, so it can be cut out without parsing the line.
    return toJournal ? withPriority(json.split('"', 4)[3] as Severity, text) : text;
  };
  const writer = new LineWriter(withoutWaiting(stdout), (count) => render(gapLine(count)));
  const logger = pino(
    {
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label: string) => ({ level: label }) },
    },
    { write: (json) => writer.write(render(json)) },
  );
  const configure = ({ logLevel, logFormat }: Settings): void => {
    logger.level = logLevel;
    isText = logFormat === 'text' || (logFormat === 'auto' && stdout.isTTY === true);
  };
  configure(settings);
  process.on('exit', () => writer.drain());
  return { logger, writer, configure };
}

function gapLine(count: number): string {
  const msg = `Dropped ${count} log lines here, because standard output did not take them`;
  return `${JSON.stringify({ level: 'warn', time: new Date().toISOString(), event: 'log-dropped', count, msg })}\n`;
}

/**
 * Escapes the unprintable characters of a log message, and indents its continuation lines so that none can pass for a
 * separate log entry.
 */
function escaped({ level, time, msg }: Line): Line {
  return { level, time, msg: msg.split('\n').map(printable).join('\n  ') };
}

/** A line for systemd's journal is only the message, because the journal records the time and the level itself. */
function journalStyle({ msg }: Line): string {
  return `${msg}\n`;
}

function fileStyle({ level, time, msg }: Line): string {
  return `${time} ${level.padEnd(5)} ${msg}\n`;
}

async function terminalStyle(): Promise<(line: Line) => string> {
  const { prettyFactory } = await import('pino-pretty');
  const colorize = process.stdout.hasColors() && !process.env.NO_COLOR;
  return prettyFactory({ colorize, hideObject: true, translateTime: 'SYS:HH:MM:ss' });
}
