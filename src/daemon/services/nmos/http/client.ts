// The HTTP client for every call from mascd to an NMOS registry or device. It adds redirects, queues and tokens to the
// transport, which checks that each address may be called.

import { isDeepStrictEqual } from 'node:util';
import type { PublicKeyJson } from '../../../../api/schemas/nmos.js';
import { type NmosConfig, readCa, readKey, readSecret } from '../../../../config/sections/nmos.js';
import { fieldsOf, oneLine } from '../../../../nmos/resources.js';
import { type Scope, Tokens } from './auth.js';
import { CallError } from './errors.js';
import { Guard, isSecure, type Resolve, urlOf } from './guard.js';
import { HostQueues } from './host-queues.js';
import { jsonOf, type Reply, type Request, type SocketListener, Transport } from './transport.js';

export { CallError };

/** An HTTP response, whether its status means success or failure. */
export interface Answer extends Reply {
  /** The URL that gave the response, after any redirects. */
  readonly url: string;
  /** The parsed body, or undefined if the body is not JSON. */
  readonly json: unknown;
  /**
   * One line of bounded length for the caller to report if the status is not the one it wanted, such as `192.0.2.7:80
   * answered 400: <the body's error>`.
   */
  readonly complaint: string;
}

/**
 * The limits of each kind of call, in bytes and seconds. Registries get large limits, because one without paging sends
 * a whole list at once, as does every subscription.
 */
export const BOUNDS = {
  connection: { maxBytes: 256 * 1024, time: 10 },
  query: { maxBytes: 64 * 1024 * 1024, time: 20 },
  socket: { maxBytes: 64 * 1024 * 1024, time: 5 },
};
const MAX_REDIRECTS = 4;
const REDIRECTS = [301, 302, 303, 307, 308];

const isDenial = (status: number): boolean => status === 401 || status === 403;

type Access = Pick<NmosConfig, 'registries' | 'networks' | 'ca' | 'auth'>;
type Headers = Record<string, string>;

/**
 * Calls NMOS registries and devices. Every call is limited in size and time, and calls to devices are queued for each
 * host, so callers need no limits of their own.
 */
export class NmosClient {
  private readonly queues = new HostQueues();
  private settings: unknown;
  private transport!: Transport;
  private tokens: Tokens | undefined;
  /** Why the CA file or the credential file cannot be read now, although it was valid when the config was checked. */
  private faults: { ca?: string; auth?: string } = {};

  constructor(
    config: Access,
    private readonly bounds = BOUNDS,
    private readonly resolve?: Resolve,
  ) {
    this.reconfigure(config);
  }

  /** Sends a GET and follows its redirects. It rejects only with a CallError. */
  async get(href: string, scope: Scope = 'connection'): Promise<Answer> {
    let url = urlOf(href, 'http');
    for (let redirects = 0; ; redirects++) {
      const answer = await this.call({ method: 'GET', url }, scope);
      const { location } = answer.headers;
      if (!REDIRECTS.includes(answer.status) || !location) return answer;
      if (redirects === MAX_REDIRECTS)
        throw new CallError(`${url.host} redirects more than ${MAX_REDIRECTS} times`);
      url = urlOf(location, 'http', url);
    }
  }

  /**
   * Sends a PATCH or POST. The request follows no redirect, and is never repeated if it may have been carried out. It
   * rejects only with a CallError.
   */
  async send(
    method: 'PATCH' | 'POST',
    href: string,
    body: unknown,
    scope: Scope = 'connection',
  ): Promise<Answer> {
    const headers = { 'content-type': 'application/json' };
    return this.call({ method, url: urlOf(href, 'http'), headers, body: JSON.stringify(body) }, scope);
  }

  /** Opens a subscription's WebSocket, and returns a function that closes it. */
  async listen(href: string, listener: SocketListener): Promise<() => void> {
    const url = urlOf(href, 'ws');
    const { status, close } = await this.authorized(url, 'query', (headers) =>
      this.transport.open({ url, headers, ...this.bounds.socket }, listener),
    );
    if (status !== 101) throw new CallError(`${url.host} answered ${status}${this.advice(url, status)}`);
    return close;
  }

  /**
   * Applies a config, reading its CA and credential files again. Open connections and tokens are kept unless a setting
   * or file that they depend on has changed.
   */
  reconfigure({ registries, networks, ca, auth }: Access): void {
    this.faults = {};
    const blame = (key: string) => (message: string) => {
      this.faults[key === 'ca' ? key : 'auth'] = `nmos.${key}: ${message}`;
    };
    const trusted = ca ? (readCa(ca, blame('ca')) ?? []) : undefined;
    const key = auth?.key ? readKey(auth.key, blame('auth.key')) : undefined;
    const secret = auth?.secretFile ? readSecret(auth.secretFile, blame('auth.secret-file')) : undefined;
    const settings = [registries, networks, trusted, auth, secret, key?.export({ format: 'jwk' })];
    if (isDeepStrictEqual(settings, this.settings)) return;
    if (this.settings) this.transport.retire('the nmos section was changed');
    this.settings = settings;
    this.transport = new Transport(new Guard({ registries, networks }, this.resolve), trusted);
    const proof = key ?? secret;
    this.tokens = auth && proof ? new Tokens(auth, proof, this.transport) : undefined;
  }

  /** Returns why no access token can be obtained, or undefined if nothing has failed. */
  checkTokens(): string | undefined {
    return this.faults.auth ?? this.tokens?.checkFailure();
  }

  publicKeys(): PublicKeyJson[] {
    return this.tokens?.publicKeys() ?? [];
  }

  /** Fails every call in progress. */
  close(): void {
    this.transport.close();
  }

  private async call(request: Omit<Request, 'maxBytes' | 'time'>, scope: Scope): Promise<Answer> {
    const { url, method } = request;
    const exchange = () =>
      this.authorized(url, scope, async (credentials, token) => {
        const headers = {
          accept: 'application/json, application/sdp, */*',
          ...request.headers,
          ...credentials,
        };
        const reply = await this.transport.exchange({ ...request, headers, ...this.bounds[scope] });
        // The token is removed from an error response, because a server may echo it and errors are logged.
        return token && reply.status >= 300 ? { ...reply, text: reply.text.replaceAll(token, '...') } : reply;
      });
    // Calls to a registry skip the queues, so that they never wait behind devices. The follower of a registry makes
    // only one call at a time for each list.
    const reply = await (scope === 'query'
      ? exchange()
      : this.queues.run(url.host, method !== 'GET', exchange));
    const json = jsonOf(reply.text);
    const error = oneLine(fieldsOf(json).error);
    const complaint = `${url.host} answered ${reply.status}${error && `: ${error}`}${this.advice(url, reply.status)}`;
    return { ...reply, url: url.href, json, complaint };
  }

  /**
   * Makes a call with an access token if one is available, and otherwise without, since the server may need none. A
   * request that was refused for a bad or missing token was not carried out, so even a PATCH may be sent once more.
   */
  private async authorized<T extends { status: number }>(
    url: URL,
    scope: Scope,
    attempt: (headers: Headers, token?: string) => Promise<T>,
  ): Promise<T> {
    if (!isSecure(url)) return attempt({});
    const { tokens, faults } = this;
    if (faults.ca) throw new CallError(faults.ca);
    const bearing = (token: string) => attempt({ authorization: `Bearer ${token}` }, token);
    const token = await tokens?.atHand(scope);
    if (!tokens || !token) {
      const result = await attempt({});
      // AMWA's mock servers answer 400 when the token is missing. A 400 may also be about the request itself, so the
      // call is repeated only if a token can be obtained.
      const late = result.status === 400 && (await tokens?.get(scope).catch(() => undefined));
      if (late) return bearing(late);
      if (!isDenial(result.status)) return result;
      if (faults.auth) throw new CallError(faults.auth);
      return tokens ? bearing(await tokens.get(scope)) : result;
    }
    const result = await bearing(token);
    const next = result.status === 401 && (await tokens.replace(scope, token));
    return next ? bearing(next) : result;
  }

  private advice(url: URL, status: number): string {
    if (!isDenial(status)) return '';
    if (!this.tokens) return '; if it wants an IS-10 token, set nmos.auth';
    return isSecure(url)
      ? '; check what the authorization server allows nmos.auth.client-id'
      : '; tokens are sent only over HTTPS';
  }
}
