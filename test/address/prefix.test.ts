import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  buddyOf,
  comparePrefixes,
  covers,
  doubled,
  halves,
  intersection,
  isMulticast,
  lastAddress,
  overlaps,
  prefixAt,
  samePrefix,
  sizeOf,
} from '../../src/address/prefix.js';
import { aggregate, PrefixSet, subtract, totalSize } from '../../src/address/prefix-set.js';
import { bitString, fromBits, prefixOf, SEEDED } from './model.js';

describe.each([32, 128])('prefixes of %i bits', (width) => {
  const prefix = (bits) => prefixOf(bits, width);

  test('split and join as strings of bits', () => {
    fc.assert(
      fc.property(bitString(0, width - 1), (bits) => {
        const [whole, low, high] = [bits, `${bits}0`, `${bits}1`].map(prefix);
        const last = fromBits(bits.padEnd(width, '1'), width);
        expect(halves(whole)).toEqual([low, high]);
        expect([buddyOf(low), buddyOf(high), doubled(low), doubled(high)]).toEqual([high, low, whole, whole]);
        expect(lastAddress(whole)).toBe(last);
        expect(prefixAt(last, bits.length)).toEqual(whole);
        expect(BigInt(sizeOf(whole))).toBe(1n << BigInt(width - bits.length));
      }),
      SEEDED,
    );
  });

  test('compare as strings of bits', () => {
    const stem = fc.oneof(bitString(0, width - 3), fc.constantFrom('', '11', '111111'));
    fc.assert(
      fc.property(stem, bitString(0, 3), bitString(0, 3), (start, x, y) => {
        const [a, b] = [prefix(start + x), prefix(start + y)];
        expect(covers(a, b)).toBe(y.startsWith(x));
        expect(overlaps(a, b)).toBe(y.startsWith(x) || x.startsWith(y));
        expect(samePrefix(a, b)).toBe(x === y);
        expect(Math.sign(comparePrefixes(a, b))).toBe(x < y ? -1 : Number(x > y));
        expect(isMulticast(a)).toBe((start + x).startsWith(width === 32 ? '1110' : '11111111'));
        if (y.startsWith(x)) expect([intersection(a, b), intersection(b, a)]).toEqual([b, b]);
      }),
      SEEDED,
    );
  });

  test.each(['', '1'.repeat(width - 5)])('subtract and aggregate as sets of cells (%#)', (stem) => {
    const cells = Array.from({ length: 32 }, (_, n) => n.toString(2).padStart(5, '0'));
    const at = (bits) => prefix(stem + bits);
    const fewest = (holds, bits = '') => {
      const inside = cells.filter((cell) => cell.startsWith(bits));
      if (inside.every(holds)) return [at(bits)];
      return inside.some(holds) ? [...fewest(holds, `${bits}0`), ...fewest(holds, `${bits}1`)] : [];
    };
    fc.assert(
      fc.property(bitString(0, 3), fc.array(bitString(1, 5)), (whole, parts) => {
        const inParts = (cell) => parts.some((part) => cell.startsWith(part));
        expect(aggregate(parts.map(at))).toEqual(fewest(inParts));
        expect(subtract(at(whole), parts.map(at))).toEqual(
          fewest((cell) => cell.startsWith(whole) && !inParts(cell)),
        );
        const set = new PrefixSet(parts.map(at));
        expect(set.overlapping(at(whole))).toEqual(fewest(inParts).filter((one) => overlaps(one, at(whole))));
        expect(set.covers(at(whole))).toBe(cells.every((cell) => !cell.startsWith(whole) || inParts(cell)));
        expect(totalSize(fewest(inParts))).toBe(cells.filter(inParts).length * sizeOf(at('00000')));
      }),
      SEEDED,
    );
  });
});

test('the families never meet', () => {
  const [v4, v6] = [prefixOf('', 32), prefixOf('', 128)];
  expect([overlaps(v4, v6), covers(v6, v4), samePrefix(v4, v6)]).toEqual([false, false, false]);
  expect(aggregate([v6, v4])).toEqual([v4, v6]);
  expect(subtract(v4, [v6])).toEqual([v4]);
  expect([v4, v6].map((one) => new PrefixSet([v6, v4]).overlapping(one))).toEqual([[v4], [v6]]);
});
