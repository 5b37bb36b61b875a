import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { readToken, type TokenConfig, UNNAMED } from '../../../config/sections/http.js';
import { StartError } from '../../../system/errors.js';
import type { Caller } from '../../host/api/caller.js';

/**
 * `Tokens` maps the SHA-256 digest of each token to its caller. With digests, the time that a lookup takes reveals
 * nothing about a token, and no token is kept in memory.
 */
export type Tokens = ReadonlyMap<string, Caller>;

const digest = (token: string): string => createHash('sha256').update(token).digest('hex');

/** Reads the API tokens from their files. Throws a StartError if a file cannot be read or holds no valid token. */
export function readTokens(configs: readonly TokenConfig[] = []): Tokens {
  return new Map(
    configs.map(({ name, role, file }) => {
      const token = readToken(file, (message) => {
        throw new StartError(message);
      });
      return [digest(token ?? ''), { name, role, by: name === UNNAMED ? name : `token ${name}` }];
    }),
  );
}

export function bearerOf(tokens: Tokens, authorization = ''): Caller | undefined {
  const [, given] = /^Bearer +(\S+)$/i.exec(authorization) ?? [];
  return given === undefined ? undefined : tokens.get(digest(given));
}

/** Returns a line for the summary of a reload for each token that was added, changed or removed. */
export function tokenChanges(before: Tokens, after: Tokens): string[] {
  const byName = (tokens: Tokens) => new Map([...tokens].map((entry) => [entry[1].name, entry]));
  const [old, next] = [byName(before), byName(after)];
  return [...new Set([...old.keys(), ...next.keys()])]
    .filter((name) => !isDeepStrictEqual(old.get(name), next.get(name)))
    .map((name) => {
      if (name === UNNAMED) return 'changed the API token';
      if (!next.has(name)) return `removed the token ${name}`;
      return `${old.has(name) ? 'changed' : 'added'} the token ${name}`;
    });
}
