import type { z } from 'zod';
import type { Prefix } from '../../address/prefix.js';
import { FORMATS, MODES, type NmosSettings } from '../../nmos/settings.js';
import { multicastRange, subnet, wholeNumber } from '../values.js';
import type { Draft, Report } from '../yaml/read.js';
import { choice, list, mapping, oneOrMore, scalar } from '../yaml/shapes.js';

export interface NmosConfig extends NmosSettings {
  readonly registries: readonly string[];
  /** The only addresses, besides the registries', that are called. */
  readonly networks: readonly Prefix[];
}

const url = scalar('a URL such as http://192.0.2.10:8010', (text) =>
  /^https?:/.test(text) && URL.canParse(text) ? text : undefined,
);

export const nmosSchema = mapping({
  registries: oneOrMore(url),
  networks: oneOrMore(subnet).default([]),
  mode: choice(MODES).default('observe'),
  ranges: list(
    mapping({
      format: choice(FORMATS).optional(),
      leg: wholeNumber('1 or 2', 1, 2).optional(),
      within: multicastRange,
    }),
  ).default([]),
}).optional();
type Keys = z.output<typeof nmosSchema>;

export function checkNmos({ registries }: Draft<NonNullable<Keys>>, _file: string, report: Report): void {
  if (registries?.length === 0) report(['registries'], 'expected at least one URL');
}

export function toNmos(keys: Keys, _file: string): NmosConfig | undefined {
  return keys;
}
