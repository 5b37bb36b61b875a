import type { z } from 'zod';
import type { Endpoint } from '../config.js';
import { endpoint } from '../hosts.js';
import { mapping } from '../yaml/shapes.js';

const HTTP_PORT = 9587;

export interface HttpConfig {
  readonly listen: Endpoint;
}

export const httpSchema = mapping({ listen: endpoint(HTTP_PORT).optional() }).optional();
type Keys = z.output<typeof httpSchema>;

export function toHttp(keys: Keys, _file: string): HttpConfig | undefined {
  return keys?.listen && { listen: keys.listen };
}
