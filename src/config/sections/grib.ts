import type { z } from 'zod';
import type { Draft, Report } from '../yaml/read.js';
import { mapping } from '../yaml/shapes.js';

export type GribConfig = Record<string, never>;

export const gribSchema = mapping({}).optional();
type Keys = z.output<typeof gribSchema>;

export function checkGrib(_draft: Draft<NonNullable<Keys>>, _report: Report): void {}

export function toGrib(_keys: Keys, _file: string): GribConfig | undefined {
  return undefined;
}
