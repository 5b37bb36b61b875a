import { type Family, familyOf } from '../../address/address.js';
import type { Scope, ScopeName } from '../../address/scope.js';
import type { ListedScope } from '../wire/message.js';

/**
 * The octets that a scope list may take in a datagram. The rest is left for other options, of which a nesting matrix
 * needs up to 8 KiB.
 */
const ROOM = 56_000;

/**
 * Builds the Multicast Scope List (RFC 2730 §3.10). Each scope keeps only one name if the client asked for a language,
 * or if all the names would not fit a datagram. If even that does not fit, no names are sent.
 */
export function scopeList(all: readonly Scope[], family: Family, language: string | undefined): Scope[] {
  const scopes = all.filter(({ first }) => familyOf(first) === family).slice(0, 255);
  const oneName = scopes.map((scope) => ({ ...scope, names: bestName(scope.names, language ?? '') }));
  const choices = language === undefined ? [scopes, oneName] : [oneName];
  return choices.find(fits) ?? scopes.map((scope) => ({ ...scope, names: [] }));
}

function bestName(names: readonly ScopeName[], language: string): ScopeName[] {
  const wanted = language.toLowerCase();
  const best =
    names.find((name) => name.language.toLowerCase() === wanted) ??
    names.find((name) => name.isDefault) ??
    names[0];
  return best ? [best] : [];
}

function fits(scopes: readonly ListedScope[]): boolean {
  const names = scopes.flatMap((scope) => scope.names);
  const size = names.reduce(
    (sum, { language, name }) => sum + 3 + language.length + Buffer.byteLength(name),
    0,
  );
  return 34 * scopes.length + size <= ROOM;
}
