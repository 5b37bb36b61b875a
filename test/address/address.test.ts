import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  bitAt,
  commonBits,
  compareAddresses,
  familyOf,
  flipBit,
  offset,
  truncate,
  widthOf,
} from '../../src/address/address.js';
import { identifier } from '../../src/address/identifier.js';
import { bitString, fromBits, SEEDED, toBits } from './model.js';

test.each([32, 128])('addresses of %i bits behave as strings of bits', (width) => {
  fc.assert(
    fc.property(bitString(width, width), fc.nat(width - 1), (bits, index) => {
      const address = fromBits(bits, width);
      const flipped = flipBit(address, index);
      expect([widthOf(address), familyOf(address)]).toEqual([width, width === 32 ? 4 : 6]);
      expect(bitAt(address, index)).toBe(Number(bits[index]));
      expect(toBits(flipped)).toBe(bits.slice(0, index) + (1 - Number(bits[index])) + bits.slice(index + 1));
      for (const length of [0, index, width])
        expect(truncate(address, length)).toBe(fromBits(bits.slice(0, length), width));
      expect([commonBits(address, flipped), commonBits(address, address)]).toEqual([index, width]);
      expect(compareAddresses(address, flipped)).toBe(bits[index] === '0' ? -1 : 1);
      expect(compareAddresses(address, address)).toBe(0);
      expect(offset(truncate(address, index), BigInt(`0b${bits.slice(index)}`))).toBe(address);
    }),
    SEEDED,
  );
});

test('IPv4 sorts before IPv6', () => {
  expect([0n, 0xffffffff].sort(compareAddresses)).toEqual([0xffffffff, 0n]);
});

test('an identifier is a number exactly when it fits 32 bits', () => {
  expect([0n, 0xffffffffn, 0x100000000n].map(identifier)).toEqual([0, 0xffffffff, 0x100000000n]);
});
