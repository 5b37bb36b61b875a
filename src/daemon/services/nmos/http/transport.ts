// Makes single HTTP requests and opens WebSockets. Each goes only to an address that the guard allows, and is limited
// in size and time.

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
  /** The time limit of the whole request, from connecting to the last byte of the response. */
  readonly time: Seconds;
}

export interface Reply {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly text: string;
}

export interface SocketListener {
  /** Receives each WebSocket message as parsed JSON, or as undefined if the message is not JSON. */
  message(json: unknown): void;
  /**
   * Reports that the WebSocket was lost. It is called at most once, and never after the socket's user has closed it.
   */
  closed(why: string): void;
}

export interface Opened {
  /** The HTTP status of the WebSocket handshake, which is 101 if the socket is open. */
  readonly status: number;
  close(): void;
}

/**
 * How long an idle connection is kept. Many servers close one after 5 seconds, and a PATCH sent at that moment would
 * fail and could not be repeated.
 */
const IDLE_MS = 3000;
const MISSED_PINGS = 3;

export function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The error of a request on a keep-alive connection that the server closed just as it was reused. */
class Stale extends CallError {}

export class Transport {
  // The transport has its own agents, because Node's global agents may use a proxy named in the environment.
  private readonly plain = new http.Agent({ keepAlive: true, timeout: IDLE_MS });
  private readonly secure: https.Agent;
  private readonly calls = new Set<() => void>();
  private readonly sockets = new Set<() => void>();
  private ended: string | undefined;

  /** If `ca` is undefined, certificates are checked against Node's own list of public CAs. */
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
        // A GET is repeated several times, because each keep-alive connection to the host may have been closed.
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

  /** Opens a WebSocket. `time` is both the time limit of its handshake and the interval between pings. */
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

  /** Refuses new calls and closes the WebSockets, but lets the calls in progress finish. */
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
