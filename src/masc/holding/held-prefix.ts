import { comparePrefixes, covers, type Prefix } from '../../address/prefix.js';
import { without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { type AddressSpace, outranks } from '../claims/address-space.js';
import type { AddressSpaces } from '../claims/address-spaces.js';
import type { Entry } from '../claims/entry.js';

/** Addresses that a domain holds, with the one claim that governs them where several claims overlap. */
export interface HeldPrefix extends Prefix {
  readonly entry: Entry;
  readonly space: AddressSpace;
}

/**
 * Turns held claims, which may nest when part of a prefix is renewed, into prefixes that do not overlap, in address
 * order.
 */
export function flatten(claims: HeldPrefix[]): HeldPrefix[] {
  if (claims.length < 2) return claims;
  const kept: { piece: HeldPrefix; holes: Prefix[] }[] = [];
  const enclosing: typeof kept = [];
  for (const piece of claims.sort((a, b) => comparePrefixes(a, b))) {
    while (enclosing.length > 0 && !covers(enclosing.at(-1)?.piece as HeldPrefix, piece)) enclosing.pop();
    const outer = enclosing.at(-1);
    if (outer && !outranks(piece.entry, outer.piece.entry)) continue;
    outer?.holes.push(piece);
    const inner = { piece, holes: [] };
    kept.push(inner);
    enclosing.push(inner);
  }
  return kept.flatMap(({ piece, holes }) => without([piece], holes)).sort(comparePrefixes);
}

export function heldPrefixes(entries: Iterable<Entry>, space: AddressSpace, now: Seconds): HeldPrefix[] {
  const prefixes: HeldPrefix[] = [];
  for (const entry of entries) {
    if (entry.holdsAt(now)) prefixes.push({ address: entry.address, length: entry.length, entry, space });
  }
  return prefixes;
}

/** Returns what the local domain holds in the address spaces `among`, in address order and without overlaps. */
export function heldIn(among: readonly AddressSpace[], spaces: AddressSpaces, now: Seconds): HeldPrefix[] {
  return flatten(among.flatMap((space) => heldPrefixes(space.claims.of(spaces.domain), space, now)));
}
