import type { z } from 'zod';
import type { Endpoint } from '../hosts.js';
import { endpoint } from '../hosts.js';
import { readNamedFile } from '../named-file.js';
import { path } from '../values.js';
import { mapping } from '../yaml/shapes.js';
import { pathFrom } from '../yaml/source.js';

const HTTP_PORT = 9587;
const MIN_TOKEN_LENGTH = 16;

export interface HttpConfig {
  readonly listen: Endpoint;
  /** Without it, the port serves only /metrics. */
  readonly tokenFile: string | undefined;
}

export const httpSchema = mapping({
  listen: endpoint(HTTP_PORT).optional(),
  'token-file': path.optional(),
}).optional();
type Keys = z.output<typeof httpSchema>;

export function toHttp(keys: Keys, file: string): HttpConfig | undefined {
  return (
    keys?.listen && {
      listen: keys.listen,
      tokenFile: keys['token-file'] && pathFrom(file, keys['token-file']),
    }
  );
}

/** Undefined once it has reported a problem. */
export function readToken(file: string, report: (message: string) => void): string | undefined {
  const token = readNamedFile(file, report)?.trim();
  if (token === undefined || (token.length >= MIN_TOKEN_LENGTH && /^[!-~]+$/.test(token))) return token;
  return void report(
    `expected ${file} to hold one word of at least ${MIN_TOKEN_LENGTH} characters; try "openssl rand -hex 32"`,
  );
}
