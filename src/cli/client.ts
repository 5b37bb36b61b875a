import { request as httpRequest, type IncomingMessage } from 'node:http';
import { ApiClient, type Call, callOf } from '../api/client.js';
import type { ErrorJson, EventJson } from '../api/types.js';
import { causeOf, codeOf } from '../system/errors.js';
import type { Seconds } from '../time/clock.js';
import { BAD_USAGE, FAILED, Failure } from './program.js';

const PATIENCE_SECONDS = 10;
/** The daemon checks its whole state before it sends any. */
const BACKUP_PATIENCE_SECONDS = 300;
/** A Date header has whole seconds, and may be as old as the wait for it. */
const DATE_ERROR: Seconds = PATIENCE_SECONDS + 1;
const NOT_OURS = 'what came is not an answer of mascd';

/** The API over the control socket. Whatever goes wrong becomes a Failure. */
export class ControlClient extends ApiClient {
  /** How far the daemon's clock was ahead of the host's, at the last answer. */
  private lead: Seconds = 0;

  constructor(private readonly socketPath: string) {
    super();
  }

  /** The time that the daemon goes by. It is not the host's while the daemon doubts that. */
  get now(): Seconds {
    return Date.now() / 1000 + (Math.abs(this.lead) > DATE_ERROR ? this.lead : 0);
  }

  /** `save` gets the bytes of a state file. They end in an error unless they are complete. */
  backup<T>(save: (bytes: AsyncIterable<Buffer>) => Promise<T>): Promise<T> {
    return this.ask(callOf('GET /v1/backup'), save, BACKUP_PATIENCE_SECONDS);
  }

  /** Resolves once the daemon is sending. The events end with the connection, or when `signal` aborts. */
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

  /** Hands a 200 to `read`. `seconds` is how long the daemon may take to begin its answer. */
  async ask<T>(
    { body, ...head }: Call,
    read: (response: IncomingMessage) => Promise<T>,
    seconds = PATIENCE_SECONDS,
  ): Promise<T> {
    // Without a `servername`, Node spends 10 ms on compiling a pattern to derive one.
    const options = { ...head, socketPath: this.socketPath, agent: false, servername: '' };
    const request = httpRequest(options).end(body);
    const silence = new Error(`nothing came for ${seconds} s`);
    const patience = setTimeout(() => request.destroy(silence), seconds * 1000);
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        request.on('response', resolve).on('error', reject);
      }).finally(() => clearTimeout(patience));
      this.lead = (Date.parse(response.headers.date ?? '') - Date.now()) / 1000;
      if (response.statusCode === 200) return await read(response);
      const { error } = await readJson<ErrorJson>(response);
      if (typeof error !== 'string') throw new Error(NOT_OURS);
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

/** Ends quietly where the connection is cut, so a reader that expects a last line must see to it that it came. */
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
    // A stream without end is always cut off.
    if (codeOf(error) !== 'ECONNRESET' && codeOf(error) !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
  }
}

/** The text of a JSON answer as it comes, so that its size does not matter. */
export async function* readJsonText(response: IncomingMessage): AsyncIterable<string> {
  const watch = (): NodeJS.Timeout =>
    setTimeout(
      () => response.destroy(new Error(`nothing came for ${PATIENCE_SECONDS} s`)),
      PATIENCE_SECONDS * 1000,
    );
  let patience = watch();
  let isFirst = true;
  try {
    for await (const chunk of response.setEncoding('utf8')) {
      // The time that the reader takes, in a pager say, is not the daemon's silence.
      clearTimeout(patience);
      if (isFirst && !/^\s*[[{]/.test(chunk)) throw new Error(NOT_OURS);
      isFirst = false;
      yield chunk;
      patience = watch();
    }
  } finally {
    clearTimeout(patience);
  }
  if (isFirst) throw new Error(NOT_OURS);
}

/** The items of a long array as they come, some at a time. The daemon writes each on a line of its own. */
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
  if (!Array.isArray(items)) throw new Error(NOT_OURS);
  return items;
}

function parse<T>(text: string): T {
  try {
    const value = JSON.parse(text);
    if (typeof value === 'object' && value !== null) return value;
  } catch {}
  throw new Error(NOT_OURS);
}
