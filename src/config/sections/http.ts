import type { z } from 'zod';
import type { Draft, Report } from '../yaml/read.js';
import { mapping } from '../yaml/shapes.js';

export type HttpConfig = Record<string, never>;

export const httpSchema = mapping({}).optional();
type Keys = z.output<typeof httpSchema>;

export function checkHttp(_draft: Draft<NonNullable<Keys>>, _report: Report): void {}

export function toHttp(_keys: Keys, _file: string): HttpConfig | undefined {
  return undefined;
}
