import fc from 'fast-check';
import { expect, test } from 'vitest';
import { offset } from '../../src/address/address.js';
import { contains, containsAll, rangesOf, remainder } from '../../src/address/range.js';
import { SEEDED } from './model.js';

const CELLS = [0xefffffe0, (1n << 128n) - 16n].map((base) =>
  Array.from({ length: 16 }, (_, index) => offset(base, index)),
);
const range = fc
  .tuple(fc.constantFrom(...CELLS), fc.nat(15), fc.nat(15))
  .map(([cells, a, b]) => ({ first: cells[Math.min(a, b)], last: cells[Math.max(a, b)] }));
const cellsOf = (ranges) => CELLS.flat().filter((cell) => ranges.some((one) => contains(one, cell)));

test('remainder and containsAll agree with sets of addresses, in both families at once', () => {
  const property = fc.property(
    range,
    fc.array(range, { maxLength: 2 }),
    fc.array(range),
    (one, more, holes) => {
      const taken = cellsOf(holes);
      expect(remainder(one, holes)).toEqual(rangesOf(cellsOf([one]).filter((cell) => !taken.includes(cell))));
      expect(containsAll(holes, more)).toBe(cellsOf(more).every((cell) => taken.includes(cell)));
    },
  );
  fc.assert(property, SEEDED);
});
