import type { z } from 'zod';
import type { Draft, Report } from '../yaml/read.js';
import { mapping } from '../yaml/shapes.js';

export type MadcapConfig = Record<string, never>;

export const madcapSchema = mapping({}).optional();
type Keys = z.output<typeof madcapSchema>;

export function checkMadcap(_draft: Draft<NonNullable<Keys>>, _report: Report): void {}

export function toMadcap(_keys: Keys): MadcapConfig | undefined {
  return undefined;
}
