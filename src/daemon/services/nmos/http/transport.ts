// Single exchanges and WebSockets, each through the guard and bounded in size and time.

import http from 'node:http';
import https from 'node:https';
import { createSecureContext } from 'node:tls';
import { WebSocket } from 'ws';
import { codeOf } from '../../../../system/errors.js';
import type { Seconds } from '../../../../time/clock.js';
import { CallError, failureAt } from './errors.js';
import { type Guard, isSecure } from './guard.js';
import { Timeout } from './host-queues.js';

export interface Request {
  readonly method: 'GET' | 'PATCH' | 'POST';
  readonly url: URL;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly maxBytes: number;
  /** From dialling to the last byte. */
  readonly time: Seconds;
}

export interface Reply {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly text: string;
}

export interface SocketListener {
  /** Undefined if the message is not JSON. */
  message(json: unknown): void;
  /** At most once, and not after the socket's user has closed it. */
  closed(why: string): void;
}

export interface Opened {
  /** 101 if the socket is open. */
  readonly status: number;
  close(): void;
}

/** Below the 5 s after which many servers close an idle connection, which a PATCH could otherwise run into. */
const IDLE_MS = 3000;
const MISSED_PINGS = 3;

export function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The server closed a kept connection just as it was used again. */
class Stale extends CallError {}

export class Transport {
  // Agents of our own heed no proxy in the environment.
  private readonly plain = new http.Agent({ keepAlive: true, timeout: IDLE_MS });
  private readonly secure: https.Agent;
  private readonly calls = new Set<() => void>();
  private readonly sockets = new Set<() => void>();
  private ended: string | undefined;

  /** Without `ca`, Node's own list of public CAs counts. */
  constructor(
    private readonly guard: Guard,
    ca: string[] | undefined,
  ) {
    const trust = { secureContext: createSecureContext({ ca }), rejectUnauthorized: true };
    this.secure = new https.Agent({ keepAlive: true, timeout: IDLE_MS, ...trust });
  }

  async exchange(request: Request): Promise<Reply> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.attempt(request);
      } catch (error) {
        // Every connection that was kept for the host may be stale.
        if (!(error instanceof Stale) || request.method !== 'GET' || tries > 4) throw error;
      }
    }
  }

  private async route(url: URL): Promise<Pick<http.RequestOptions, 'lookup' | 'agent'>> {
    const lookup = await this.guard.pin(url);
    if (this.ended) throw new CallError(this.ended);
    return { lookup, agent: isSecure(url) ? this.secure : this.plain };
  }

  private async attempt({ method, url, headers, body, maxBytes, time }: Request): Promise<Reply> {
    const route = await this.route(url);
    return new Promise((resolve, reject) => {
      const request = (isSecure(url) ? https : http).request(url, { method, headers, ...route });
      let connected = false;
      const settle = (): void => {
        clearTimeout(timer);
        this.calls.delete(abort);
      };
      const fail = (why: string, Kind = CallError): void => {
        settle();
        reject(new Kind(why, connected));
        request.destroy();
      };
      const abort = (): void => fail('mascd is stopping');
      const timer = setTimeout(
        () => fail(`${url.host} did not answer within ${time} s`, Timeout),
        time * 1000,
      );
      this.calls.add(abort);

      request.on('socket', (socket) => {
        if (request.reusedSocket) connected = true;
        else socket.once(isSecure(url) ? 'secureConnect' : 'connect', () => (connected = true));
      });
      request.on('error', (error) => {
        const stale = request.reusedSocket && ['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? '');
        fail(failureAt(url, error), stale ? Stale : CallError);
      });
      request.on('response', (response) => {
        const chunks: Buffer[] = [];
        let size = 0;
        response.on('error', (error) => fail(failureAt(url, error)));
        response.on('data', (chunk: Buffer) => {
          size += chunk.length;
          if (size > maxBytes) fail(`the answer of ${url.host} is larger than ${maxBytes / 1024} KiB`);
          else chunks.push(chunk);
        });
        response.on('end', () => {
          settle();
          const text = new TextDecoder().decode(Buffer.concat(chunks));
          resolve({ status: response.statusCode ?? 0, headers: response.headers, text });
        });
      });
      request.end(body);
    });
  }

  /** `time` bounds the handshake, and is the time between pings. */
  async open(
    { url, headers, maxBytes, time }: Omit<Request, 'method'>,
    listener: SocketListener,
  ): Promise<Opened> {
    const route = await this.route(url);
    return new Promise((resolve, reject) => {
      url.hash = '';
      const socket = new WebSocket(url, {
        ...route,
        headers,
        maxPayload: maxBytes,
        perMessageDeflate: false,
      });
      let state: 'opening' | 'open' | 'closed' = 'opening';
      let missed = 0;
      const close = (): void => {
        state = 'closed';
        clearInterval(timer);
        this.sockets.delete(abort);
        socket.terminate();
      };
      const fail = (why: string): void => {
        const was = state;
        close();
        if (was === 'open') listener.closed(why);
        else reject(new CallError(why));
      };
      const abort = (): void => fail(this.ended ?? '');
      const timer = setInterval(() => {
        if (state === 'opening') fail(`${url.host} did not answer within ${time} s`);
        else if (missed++ >= MISSED_PINGS) fail(`${url.host} stopped answering pings`);
        else socket.ping();
      }, time * 1000);
      this.sockets.add(abort);

      socket.on('open', () => {
        state = 'open';
        resolve({ status: 101, close });
      });
      socket.on('unexpected-response', (_request, { statusCode = 0 }) => {
        resolve({ status: statusCode === 101 ? 400 : statusCode, close });
        close();
      });
      socket.on('pong', () => (missed = 0));
      socket.on('message', (data) => {
        missed = 0;
        if (state === 'open') listener.message(jsonOf(String(data)));
      });
      socket.on('error', (error) => fail(failureAt(url, error)));
      socket.on('close', () => fail(`${url.host} closed the WebSocket`));
    });
  }

  /** Takes no more calls, and closes its WebSockets. Calls in progress may finish. */
  retire(why: string): void {
    this.ended = why;
    for (const abort of this.sockets) abort();
  }

  close(): void {
    this.retire('mascd is stopping');
    for (const abort of this.calls) abort();
    this.plain.destroy();
    this.secure.destroy();
  }
}
