import { comparePrefixes, covers, intersection, overlaps, type Prefix } from '../../address/prefix.js';
import { PrefixSet, subtract } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { type AddressSpace, outranks } from '../claims/address-space.js';
import type { AddressSpaces } from '../claims/address-spaces.js';
import type { Entry } from '../claims/entry.js';

/** Held addresses, with the one claim that counts for them. */
export interface Piece extends Prefix {
  readonly entry: Entry;
  readonly space: AddressSpace;
}

/** Held claims may nest, as when part of a prefix is renewed. This flattens them, in address order. */
export function flatten(claims: Piece[]): Piece[] {
  if (claims.length < 2) return claims;
  const kept: { piece: Piece; holes: Prefix[] }[] = [];
  const enclosing: typeof kept = [];
  for (const piece of claims.sort((a, b) => comparePrefixes(a, b))) {
    while (enclosing.length > 0 && !covers(enclosing.at(-1)?.piece as Piece, piece)) enclosing.pop();
    const outer = enclosing.at(-1);
    if (outer && !outranks(piece.entry, outer.piece.entry)) continue;
    outer?.holes.push(piece);
    const inner = { piece, holes: [] };
    kept.push(inner);
    enclosing.push(inner);
  }
  return kept.flatMap(({ piece, holes }) => without([piece], holes)).sort(comparePrefixes);
}

export function piecesOf(entries: Iterable<Entry>, space: AddressSpace, now: Seconds): Piece[] {
  const pieces: Piece[] = [];
  for (const entry of entries) {
    if (entry.holdsAt(now)) pieces.push({ address: entry.address, length: entry.length, entry, space });
  }
  return pieces;
}

/** What the local domain holds in some spaces. */
export function heldIn(among: readonly AddressSpace[], spaces: AddressSpaces, now: Seconds): Piece[] {
  return flatten(among.flatMap((space) => piecesOf(space.claims.of(spaces.domain), space, now)));
}

/** Cuts `holes` out of each item, and keeps its other fields. */
export function without<T extends Prefix>(items: T[], holes: readonly Prefix[]): T[] {
  if (holes.length === 0) return items;
  const set = new PrefixSet(holes);
  return items.flatMap((item) => {
    const inside = set.overlapping(item);
    return inside.length === 0 ? [item] : subtract(item, inside).map((part) => ({ ...item, ...part }));
  });
}

/** The parts of each item that `without` would cut out. */
export function within<T extends Prefix>(items: T[], holes: readonly Prefix[]): T[] {
  if (holes.length === 0) return [];
  const set = new PrefixSet(holes);
  return items.flatMap((item) =>
    set.overlapping(item).map((hole) => ({ ...item, ...intersection(item, hole) })),
  );
}

export function touches(prefixes: readonly Prefix[], prefix: Prefix): boolean {
  return prefixes.some((other) => overlaps(other, prefix));
}
