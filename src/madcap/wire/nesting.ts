import type { Scope } from '../../address/scope.js';

/**
 * A matrix that says whether the scope of each row nests inside the scope of each column. Rows and columns are in the
 * order of the scope list (RFC 2907 §3.2).
 */
export type Nesting = readonly (readonly boolean[])[];

export function nestingOf(scopes: readonly Scope[]): Nesting {
  return scopes.map((inner) => scopes.map((outer) => inner === outer || inner.inside.includes(outer.first)));
}

/**
 * Encodes a nesting matrix: the number of scopes, then each row's bits without the diagonal, padded to whole octets.
 */
export function packNesting(nesting: Nesting): Buffer {
  const width = rowOctets(nesting.length);
  const bytes = Buffer.alloc(1 + nesting.length * width);
  bytes[0] = nesting.length;
  nesting.forEach((row, inner) => {
    row.toSpliced(inner, 1).forEach((nests, bit) => {
      const at = 1 + inner * width + (bit >> 3);
      if (nests) bytes[at] = (bytes[at] as number) | (0x80 >> (bit & 7));
    });
  });
  return bytes;
}

/** Decodes a nesting matrix. Returns undefined if its length does not match its number of scopes. */
export function unpackNesting(bytes: Buffer): Nesting | undefined {
  const [count] = bytes;
  if (count === undefined || bytes.length !== 1 + count * rowOctets(count)) return undefined;
  return Array.from({ length: count }, (_, inner) =>
    Array.from({ length: count }, (_, outer) => {
      const bit = outer < inner ? outer : outer - 1;
      return (
        inner === outer ||
        ((bytes[1 + inner * rowOctets(count) + (bit >> 3)] as number) & (0x80 >> (bit & 7))) !== 0
      );
    }),
  );
}

function rowOctets(count: number): number {
  return Math.max(0, Math.ceil((count - 1) / 8));
}
