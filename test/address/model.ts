import fc from 'fast-check';

/** The naive model: an address is a string of bits, and a prefix is the start of one. */
export const toBits = (address) => address.toString(2).padStart(typeof address === 'number' ? 32 : 128, '0');
export const fromBits = (bits, width) => (width === 32 ? Number : BigInt)(`0b${bits.padEnd(width, '0')}`);
export const prefixOf = (bits, width) => ({ address: fromBits(bits, width), length: bits.length });

export const bitString = (minLength, maxLength) =>
  fc.string({ unit: fc.constantFrom('0', '1'), minLength, maxLength, size: 'max' });

export const SEEDED = { seed: 2909, numRuns: 200 };
