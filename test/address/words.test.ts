import { expect, test } from 'vitest';
import { MULTICAST } from '../../src/address/prefix.js';
import { formatPrefix } from '../../src/address/text.js';
import { addressesWithin } from '../../src/address/words.js';

test('demand names its range only if it has one', () => {
  expect(addressesWithin(256, formatPrefix(MULTICAST[4]))).toBe('256 IPv4 addresses');
  expect(addressesWithin(2 ** 40, formatPrefix(MULTICAST[6]), 'managed')).toBe('2^40 managed IPv6 addresses');
  expect(addressesWithin(1, '239.0.0.0/8', 'local')).toBe('1 local address in 239.0.0.0/8');
});
