import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { formatPrefix } from '../../address/text.js';
import type { Holding } from '../../masc/views.js';
import type { Seconds } from '../../time/clock.js';

/**
 * A prefix as a plain interval of addresses. The invariants do their own arithmetic on intervals, so that a fault in
 * the allocator's prefix code cannot also hide in the check.
 */
export interface Span {
  readonly first: bigint;
  /** The address just after the last one in the interval. */
  readonly end: bigint;
  readonly prefix: Prefix;
}

export interface HeldSpan extends Span {
  /** When the prefix expires, on its holder's wall clock. */
  readonly expires: Seconds;
  readonly parent: Identifier;
  readonly deprecated: boolean;
}

/**
 * Converts a prefix to an interval. IPv4 and IPv6 intervals never overlap, as IPv6 multicast lies far above all of
 * IPv4.
 */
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

/** Returns the parts of `span` that none of `others` covers. */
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

/** Returns how many addresses of `span` are covered by `others`. */
export function countIn(span: Span, others: readonly Span[]): number {
  return Number(
    gapsIn(span, others).reduce((left, gap) => left - (gap.end - gap.first), span.end - span.first),
  );
}

export function textOf(span: Span): string {
  return formatPrefix(span.prefix);
}
