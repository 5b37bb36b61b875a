import type { z } from 'zod';
import type { Range } from '../../address/range.js';
import type { Scope } from '../../address/scope.js';
import { multicastRange } from '../values.js';
import type { Draft, Report } from '../yaml/read.js';
import { mapping, oneOrMore, scalar } from '../yaml/shapes.js';
import type { scopesSchema } from './scopes.js';

export interface MzapConfig {
  readonly interfaces: readonly string[];
  /** A learnt zone inside one of these is leased from directly, unless its Big bit is set. */
  readonly leaseFrom: readonly Range[];
}

const interfaceName = scalar('the name of a network interface', (text) =>
  /^[^\s/:%]{1,15}$/.test(text) ? text : undefined,
);

export const mzapSchema = mapping({
  interfaces: oneOrMore(interfaceName).default([]),
  'lease-from': oneOrMore(multicastRange).default([]),
}).optional();
type Keys = z.output<typeof mzapSchema>;

export function checkMzap(
  _draft: Draft<NonNullable<Keys>>,
  _scopes: Draft<z.output<typeof scopesSchema>>,
  _report: Report,
): void {}

export function toMzap(keys: Keys, _scopes: readonly Scope[]): MzapConfig | undefined {
  return keys && { interfaces: keys.interfaces, leaseFrom: keys['lease-from'] };
}
