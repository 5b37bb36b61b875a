import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { readToken, type TokenConfig, UNNAMED } from '../../../config/sections/http.js';
import { StartError } from '../../../system/errors.js';
import type { Caller } from '../../host/api/caller.js';

/** By the digest of each token, so that the time of a look-up tells nothing of a token, and none stays in memory. */
export type Tokens = ReadonlyMap<string, Caller>;

const digest = (token: string): string => createHash('sha256').update(token).digest('hex');

/** Throws StartError if a file cannot serve. */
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

/** In words, for the summary of a reload. */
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
