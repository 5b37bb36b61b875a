import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { comparePrefixes, covers, overlaps, prefixAt, sizeOf } from '../../src/address/prefix.js';
import { subtract, totalSize } from '../../src/address/prefix-set.js';
import { PrefixTrie } from '../../src/address/prefix-trie.js';

const FAMILIES = [
  ['IPv4', (low, bits) => prefixAt(0xefc00000 + low, 24 + bits)],
  ['IPv6', (low, bits) => prefixAt((0xff18n << 112n) + BigInt(low), 120 + bits)],
];

describe.each(FAMILIES)('the prefix trie, for %s', (_, make) => {
  const prefix = fc.tuple(fc.nat(255), fc.integer({ min: 1, max: 8 })).map(([low, bits]) => make(low, bits));
  const step = fc.record({
    prefix,
    probe: prefix,
    takes: fc.boolean(),
    due: fc.nat(50),
    deletes: fc.option(fc.nat()),
  });

  it('answers as a list would, through any changes', () => {
    const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
      const trie = new PrefixTrie({ takes: (value) => value.takes, due: (value) => value.due });
      let model = [];
      for (const { prefix, probe, takes, due, deletes } of steps) {
        const doomed = deletes !== null && deletes % 3 === 0 ? model[deletes % model.length] : undefined;
        const value = doomed ? undefined : { ...prefix, takes, due };
        trie.update(doomed ?? prefix, () => value, undefined);
        model = model.filter((other) => comparePrefixes(other, doomed ?? prefix) !== 0).concat(value ?? []);
        model.sort(comparePrefixes);

        for (const range of [probe, make(0, 0)]) {
          const [near, above] = [[], []];
          trie.someOverlapping(range, (found, list) => !list.push(found), near);
          trie.someCovering(range, (found, list) => !list.push(found), above);
          expect(near).toEqual(model.filter((other) => overlaps(other, range)));
          expect(above).toEqual(model.filter((other) => covers(other, range)));
          const free = subtract(
            range,
            model.filter((other) => other.takes),
          );
          expect(trie.freeBlocks(range, 128, 1000)).toEqual(free);
          expect(trie.takenIn(range)).toBe(sizeOf(range) - totalSize(free));
          expect(trie.widestFree(range)).toBe(Math.min(...free.map(({ length }) => length)));
        }
        expect(trie.nextDue()).toBe(Math.min(...model.map((other) => other.due)));
        expect(trie.dueBy(25, 1000)).toEqual(model.filter((other) => other.due <= 25));
      }
    });
    fc.assert(property, { seed: 2909, numRuns: 60 });
  });
});
