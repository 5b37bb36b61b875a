// Converts the MASC node's values to and from SQLite columns. Each reader throws if a stored value is invalid.
import { type Identifier, identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { formatPrefix, parsePrefix } from '../../address/text.js';

export function oneOf<Value>(values: readonly Value[], value: unknown): Value {
  if (!values.includes(value as Value)) throw new Error(`${value} is not one of ${values.join(', ')}`);
  return value as Value;
}

export function identifierIn(decimal: string): Identifier {
  return identifier(BigInt(decimal));
}

/** Splits a short list that is stored in one column, with spaces between its items. */
export function itemsIn(text: string): string[] {
  return text === '' ? [] : text.split(' ');
}

export function prefixesText(prefixes: readonly Prefix[]): string {
  return prefixes.map(formatPrefix).join(' ');
}

export function prefixesIn(text: string): Prefix[] {
  return itemsIn(text).map((item) => parsePrefix(item));
}
