import type { z } from 'zod';
import type { Endpoint } from '../config.js';
import { endpoint } from '../hosts.js';
import { path } from '../values.js';
import { mapping } from '../yaml/shapes.js';
import { pathFrom } from '../yaml/source.js';

const HTTP_PORT = 9587;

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
