import type { Scope } from '../../address/scope.js';

/** RFC 2907 §3.2: whether the scope of each row nests inside the scope of each column, in the scope list's order. */
export type Nesting = readonly (readonly boolean[])[];

export function nestingOf(scopes: readonly Scope[]): Nesting {
  return scopes.map((inner) => scopes.map((outer) => inner === outer || inner.inside.includes(outer.first)));
}

/** The count, then each row without its diagonal, padded to whole octets. */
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

/** Undefined if the length does not fit the count. */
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
