import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { formatPrefix } from '../../address/text.js';
import type { Holding } from '../../masc/views.js';
import type { Seconds } from '../../time/clock.js';

/**
 * Addresses as a plain interval. The checks do their own arithmetic on these, so that a fault in the
 * allocator's prefix logic cannot hide itself.
 */
export interface Span {
  readonly first: bigint;
  /** One past the last address. */
  readonly end: bigint;
  readonly prefix: Prefix;
}

export interface HeldSpan extends Span {
  /** On the holder's clock. */
  readonly expires: Seconds;
  readonly parent: Identifier;
  readonly deprecated: boolean;
}

/** The families cannot meet: an IPv6 multicast address is far above any IPv4 one. */
export function spanOf(prefix: Prefix): Span {
  const first = BigInt(prefix.address);
  return {
    first,
    end: first + (1n << BigInt((typeof prefix.address === 'number' ? 32 : 128) - prefix.length)),
    prefix,
  };
}

export function heldSpanOf(holding: Holding): HeldSpan {
  const { first, end, prefix } = spanOf(holding);
  return {
    first,
    end,
    prefix,
    expires: holding.expires,
    parent: holding.parent,
    deprecated: holding.deprecated,
  };
}

export function meet(a: Span, b: Span): boolean {
  return a.first < b.end && b.first < a.end;
}

/** The intervals of `span` that none of `others` has. */
export function gapsIn(span: Span, others: readonly Span[]): { first: bigint; end: bigint }[] {
  const gaps: { first: bigint; end: bigint }[] = [];
  let first = span.first;
  for (const other of others
    .filter((each) => meet(each, span))
    .sort((a, b) => (a.first < b.first ? -1 : 1))) {
    if (other.first > first) gaps.push({ first, end: other.first });
    if (other.end > first) first = other.end;
  }
  if (first < span.end) gaps.push({ first, end: span.end });
  return gaps;
}

/** How many addresses of `span` are in `others`. */
export function countIn(span: Span, others: readonly Span[]): number {
  return Number(
    gapsIn(span, others).reduce((left, gap) => left - (gap.end - gap.first), span.end - span.first),
  );
}

export function textOf(span: Span): string {
  return formatPrefix(span.prefix);
}
