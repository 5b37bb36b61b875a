import { request as httpRequest, type IncomingMessage } from 'node:http';
import { ApiClient, type Call, callOf } from '../api/client.js';
import type { ErrorJson, EventJson } from '../api/types.js';
import { causeOf, codeOf } from '../system/errors.js';
import type { Seconds } from '../time/clock.js';
import { BAD_USAGE, FAILED, Failure } from './program.js';

const TIMEOUT_SECONDS = 10;
/**
 * A backup gets a longer timeout, because the daemon checks its whole database before it sends the first
 * byte.
 */
const BACKUP_TIMEOUT_SECONDS = 300;
/**
 * The time in a Date header can be off by this many seconds, because it is rounded to a whole second and the
 * answer may have been under way until the timeout.
 */
const DATE_TOLERANCE: Seconds = TIMEOUT_SECONDS + 1;
const NOT_FROM_MASCD = 'what came back is not an answer of mascd';

/** `ControlClient` calls the API over the daemon's control socket, and throws every error as a `Failure`. */
export class ControlClient extends ApiClient {
  /** This is how many seconds the daemon's clock was ahead of the host's clock when the last answer came. */
  private clockOffset: Seconds = 0;

  constructor(private readonly socketPath: string) {
    super();
  }

  /**
   * Returns the daemon's time, in seconds since 1970. It differs from the host's time while the daemon doubts
   * the host's clock.
   */
  get now(): Seconds {
    return Date.now() / 1000 + (Math.abs(this.clockOffset) > DATE_TOLERANCE ? this.clockOffset : 0);
  }

  /** Streams a copy of the state file to `save`. If the copy is cut short, reading the bytes throws. */
  backup<T>(save: (bytes: AsyncIterable<Buffer>) => Promise<T>): Promise<T> {
    return this.ask(callOf('GET /v1/backup'), save, BACKUP_TIMEOUT_SECONDS);
  }

  /**
   * Subscribes to the daemon's events, and resolves once the daemon has begun its answer. The events end when
   * the connection closes or `signal` aborts.
   */
  events(all: boolean, signal: AbortSignal): Promise<AsyncIterable<EventJson>> {
    return this.ask(callOf('GET /v1/events', { all: `${all}` }), async (response) => {
      if (signal.aborted) response.destroy();
      signal.addEventListener('abort', () => response.destroy());
      return readJsonLines<EventJson>(response);
    });
  }

  protected json<T>(call: Call): Promise<T> {
    return this.ask(call, readJson<T>);
  }

  /**
   * Sends a request, and passes the response to `read` if its status is 200. `seconds` is how long the daemon
   * may take to begin its answer.
   */
  async ask<T>(
    { body, ...head }: Call,
    read: (response: IncomingMessage) => Promise<T>,
    seconds = TIMEOUT_SECONDS,
  ): Promise<T> {
    // The empty `servername` saves 10 ms, which Node would otherwise spend on compiling a regular expression to derive
    // a server name from the host.
    const options = { ...head, socketPath: this.socketPath, agent: false, servername: '' };
    const request = httpRequest(options).end(body);
    const timedOut = new Error(`nothing came for ${seconds} s`);
    const timer = setTimeout(() => request.destroy(timedOut), seconds * 1000);
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        request.on('response', resolve).on('error', reject);
      }).finally(() => clearTimeout(timer));
      this.clockOffset = (Date.parse(response.headers.date ?? '') - Date.now()) / 1000;
      if (response.statusCode === 200) return await read(response);
      const { error } = await readJson<ErrorJson>(response);
      if (typeof error !== 'string') throw new Error(NOT_FROM_MASCD);
      if (response.statusCode === 500) throw new Failure(`mascd failed: ${error}; see its log`);
      throw new Failure(
        error,
        response.statusCode === 400 || response.statusCode === 413 ? BAD_USAGE : FAILED,
      );
    } catch (error) {
      throw error instanceof Failure ? error : new Failure(this.explain(error, body !== undefined));
    }
  }

  private explain(error: unknown, isChange: boolean): string {
    switch (codeOf(error)) {
      case 'ENOENT':
      case 'ECONNREFUSED':
        return `mascd is not running at ${this.socketPath}; start it, or point to it with --socket or --config`;
      case 'EACCES':
        return `permission denied on ${this.socketPath}; run as root, or join the group that owns the socket`;
      default:
        return `no full answer from mascd at ${this.socketPath} (${causeOf(error)}); see its log${isChange ? ', and check whether the command took effect before you repeat it' : ''}`;
    }
  }
}

/**
 * Yields each line of the response as parsed JSON. A cut connection ends the lines without an error, so a
 * caller that expects a final line must check that it came.
 */
export async function* readJsonLines<T>(response: IncomingMessage): AsyncIterable<T> {
  let rest = '';
  try {
    for await (const chunk of response.setEncoding('utf8')) {
      const lines: string[] = chunk.split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? '';
      for (const line of lines) yield parse(line);
    }
  } catch (error) {
    // An endless stream, such as the events, can only end by being cut off, so a cut is not an error.
    if (codeOf(error) !== 'ECONNRESET' && codeOf(error) !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
  }
}

/**
 * Yields the text of a JSON answer piece by piece as it arrives, so that a large answer need not fit in
 * memory.
 */
export async function* readJsonText(response: IncomingMessage): AsyncIterable<string> {
  const watch = (): NodeJS.Timeout =>
    setTimeout(
      () => response.destroy(new Error(`nothing came for ${TIMEOUT_SECONDS} s`)),
      TIMEOUT_SECONDS * 1000,
    );
  let timer = watch();
  let isFirst = true;
  try {
    for await (const chunk of response.setEncoding('utf8')) {
      // The timeout is stopped while the caller handles the chunk, so that a slow reader such as a pager is
      // not mistaken for a silent daemon.
      clearTimeout(timer);
      if (isFirst && !/^\s*[[{]/.test(chunk)) throw new Error(NOT_FROM_MASCD);
      isFirst = false;
      yield chunk;
      timer = watch();
    }
  } finally {
    clearTimeout(timer);
  }
  if (isFirst) throw new Error(NOT_FROM_MASCD);
}

/**
 * Yields the items of a long JSON array in batches as they arrive. This relies on the daemon writing each
 * item on a line of its own.
 */
export async function* readJsonList<T>(response: IncomingMessage): AsyncIterable<T[]> {
  let rest = '';
  for await (const chunk of readJsonText(response)) {
    const end = chunk.lastIndexOf(',\n');
    if (end < 0) {
      rest += chunk;
    } else {
      yield parseList(`${rest}${chunk.slice(0, end)}]`);
      rest = `[${chunk.slice(end + 1)}`;
    }
  }
  yield parseList(rest);
}

async function readJson<T>(response: IncomingMessage): Promise<T> {
  let text = '';
  for await (const chunk of readJsonText(response)) text += chunk;
  return parse(text);
}

function parseList<T>(text: string): T[] {
  const items = parse<T[]>(text);
  if (!Array.isArray(items)) throw new Error(NOT_FROM_MASCD);
  return items;
}

function parse<T>(text: string): T {
  try {
    const value = JSON.parse(text);
    if (typeof value === 'object' && value !== null) return value;
  } catch {}
  throw new Error(NOT_FROM_MASCD);
}
