import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import { allRoutes } from '../../../api/routes.js';
import type { DatedCertificate } from '../../../config/certificates.js';
import type { Config } from '../../../config/config.js';
import type { Caller } from '../../host/api/caller.js';
import { type Handlers, router } from '../../host/api/router.js';
import type { Emit } from '../../host/events.js';
import type { Running } from '../../host/service.js';
import { serveOnPort } from './listener.js';
import { SECURITY_HEADERS, servesPage } from './page.js';
import { PortTls } from './tls.js';
import { bearerOf, readTokens, type Tokens, tokenChanges } from './tokens.js';

/**
 * `ANONYMOUS` is the caller of a request without a valid token. Such a request reaches only the routes that are open to
 * anyone.
 */
const ANONYMOUS: Caller = { name: 'anyone', role: 'read', by: 'anyone' };

interface RunningHttp extends Running {
  /** Returns the certificates that the HTTP port uses now. A reload may replace them. */
  certificates(): readonly DatedCertificate[];
}

/** Serves the API and the web page on `http.listen`. The route table says which role each route needs. */
export async function startHttp(config: Config, handlers: Handlers, emit: Emit): Promise<RunningHttp> {
  const routes = allRoutes().filter(({ access }) => access !== 'socket');
  const openPaths = new Set(routes.filter(({ access }) => access === 'anyone').map(({ path }) => path));
  const api = router(handlers, emit, routes);
  let { tokens, tls } = credentialsOf(config);
  /**
   * `admitted` holds the requests in progress that had a valid token, so that a reload can close those whose token it
   * revokes.
   */
  const admitted = new Map<IncomingMessage, Caller>();
  const lacksTls = ({ socket }: IncomingMessage): boolean => tls !== undefined && !('encrypted' in socket);

  const listen = config.http?.listen;
  const listener: RequestListener = (request, response) => {
    response.setHeaders(SECURITY_HEADERS);
    if (lacksTls(request)) return turnAway(response, 400, 'this port speaks TLS; use https://');
    if (servesPage(request, response)) return;
    const caller = bearerOf(tokens, request.headers.authorization);
    if (caller) {
      // The idle timeout is lifted for a caller with a token, because an event stream may be silent for days.
      request.socket.setTimeout(0);
      admitted.set(request, caller);
      // The request is also forgotten when its socket closes, because a pipelined response that was never started emits
      // no `close` event.
      const forget = (): void => {
        admitted.delete(request);
        request.socket.off('close', forget);
      };
      response.once('close', forget);
      request.socket.setMaxListeners(0).once('close', forget);
      return api(request, response, caller);
    }
    if (openPaths.has(request.url?.split('?')[0] ?? '')) return api(request, response, ANONYMOUS);
    const error =
      tokens.size > 0
        ? 'expected "Authorization: Bearer TOKEN" with the right token'
        : 'the API is off on this port; set http.tokens or http.token-file';
    turnAway(response.setHeader('www-authenticate', 'Bearer'), 401, error);
  };

  const closeRevoked = (): void => {
    for (const [request, caller] of admitted) {
      // A POST that has arrived in full still gets its response, even if its token is now revoked. It may be the
      // request for this very reload.
      if (request.method === 'POST' && request.complete) continue;
      if (lacksTls(request) || !isDeepStrictEqual(bearerOf(tokens, request.headers.authorization), caller))
        request.socket.destroy();
    }
  };

  const close =
    listen &&
    (await serveOnPort(listen, listener, (socket, serve) => (tls ? tls.open(socket, serve) : serve(socket))));
  return {
    certificates: () => tls?.dates ?? [],
    prepare(next) {
      const fresh = credentialsOf(next);
      return {
        summary: [...tokenChanges(tokens, fresh.tokens), ...tlsChanges(tls, fresh.tls)],
        apply() {
          ({ tokens, tls } = fresh);
          closeRevoked();
        },
      };
    },
    stop: () => close?.(),
  };
}

function credentialsOf({ http }: Config): { tokens: Tokens; tls: PortTls | undefined } {
  return { tokens: readTokens(http?.tokens), tls: http?.tls && new PortTls(http.tls) };
}

function tlsChanges(before: PortTls | undefined, after: PortTls | undefined): string[] {
  if (before?.chain === after?.chain) return [];
  if (before && after) return ['changed the certificate of the HTTP port'];
  return [`turned TLS ${after ? 'on' : 'off'} for the HTTP port`];
}

function turnAway(response: ServerResponse, status: number, error: string): void {
  response
    .writeHead(status, { 'content-type': 'application/json', connection: 'close' })
    .end(`${JSON.stringify({ error })}\n`);
}
