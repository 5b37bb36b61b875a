import { createHash, timingSafeEqual } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/config.js';
import { causeOf, StartError } from '../errors.js';
import type { Service } from '../service.js';
import { serveOnPort } from './listener.js';

const MIN_TOKEN_LENGTH = 16;

/** Serves the API on `http.listen`, if that is given. All but /metrics needs the token. */
export async function startHttp(config: Config, api: RequestListener): Promise<Service> {
  const { http } = config;
  let token = tokenOf(config);
  const close =
    http &&
    (await serveOnPort(http.listen, (request, response) => {
      const [, given] = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '') ?? [];
      const isKnown = token !== undefined && given !== undefined && timingSafeEqual(digest(given), token);
      // A watcher may hear nothing for days.
      if (isKnown) request.socket.setTimeout(0);
      if (isKnown || request.url?.split('?')[0] === '/metrics') return api(request, response);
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
  let token: string;
  try {
    token = readFileSync(http.tokenFile, 'utf8').trim();
  } catch (error) {
    throw new StartError(`cannot read http.token-file ${http.tokenFile}: ${causeOf(error)}`);
  }
  if (token.length >= MIN_TOKEN_LENGTH && /^[!-~]+$/.test(token)) return digest(token);
  throw new StartError(
    `expected ${http.tokenFile} to hold one word of at least ${MIN_TOKEN_LENGTH} characters; try "openssl rand -hex 32"`,
  );
}
