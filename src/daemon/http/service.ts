import { createHash, timingSafeEqual } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { allRoutes } from '../../api/routes.js';
import type { Config } from '../../config/config.js';
import { readToken } from '../../config/sections/http.js';
import { type Handlers, router } from '../control/router.js';
import { StartError } from '../errors.js';
import type { Emit } from '../events.js';
import type { Service } from '../service.js';
import { serveOnPort } from './listener.js';

/** Serves the API on `http.listen`, if that is given. The route table says which routes need the token. */
export async function startHttp(config: Config, handlers: Handlers, emit: Emit): Promise<Service> {
  const routes = allRoutes().filter(({ access }) => access !== 'socket');
  const openPaths = new Set(routes.filter(({ access }) => access === 'anyone').map(({ path }) => path));
  const api = router(handlers, emit, routes);
  const { http } = config;
  let token = tokenOf(config);
  const close =
    http &&
    (await serveOnPort(http.listen, (request, response) => {
      const [, given] = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '') ?? [];
      const isKnown = token !== undefined && given !== undefined && timingSafeEqual(digest(given), token);
      // A watcher may hear nothing for days.
      if (isKnown) request.socket.setTimeout(0);
      if (isKnown || openPaths.has(request.url?.split('?')[0] ?? '')) return api(request, response);
      const error = token
        ? 'expected "Authorization: Bearer TOKEN" with the right token'
        : 'the API is off on this port; set http.token-file';
      response
        .writeHead(401, {
          'content-type': 'application/json',
          'www-authenticate': 'Bearer',
          connection: 'close',
        })
        .end(`${JSON.stringify({ error })}\n`);
    }));
  return {
    prepare(next) {
      if (!isDeepStrictEqual(next.http?.listen, http?.listen))
        throw new StartError('a change of http.listen needs a restart of mascd');
      const nextToken = tokenOf(next);
      return {
        summary: isDeepStrictEqual(token, nextToken) ? [] : ['changed the API token'],
        apply() {
          token = nextToken;
        },
      };
    },
    stop: () => close?.(),
  };
}

/** Digests have one length, so comparing them tells nothing by its time. */
function digest(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}

function tokenOf({ http }: Config): Buffer | undefined {
  if (!http?.tokenFile) return undefined;
  const token = readToken(http.tokenFile, (message) => {
    throw new StartError(message);
  });
  return token === undefined ? undefined : digest(token);
}
