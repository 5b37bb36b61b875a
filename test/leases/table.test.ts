import { expect, test } from 'vitest';
import { PagedMap } from '../../src/leases/pool/paged-map.js';
import { LeaseTable } from '../../src/leases/table/table.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';
import { address, lease } from '../store/leases.js';

test('a lease that gains an address keeps its others, and undoing that frees it', () => {
  const table = new LeaseTable(new VirtualTime().clock());
  const [small, large] = [lease(1), lease(1, { addresses: [1, 2].map(address) })];
  table.put(small);
  table.absorb({ complete: false, leases: [large], ended: [], freed: [] });
  expect([table.leaseOf(address(1)), table.leaseOf(address(2)), table.leased]).toEqual([large, large, 2]);
  table.put(small);
  expect([table.leaseOf(address(1)), table.leaseOf(address(2)), table.leased]).toEqual([small, undefined, 1]);
});

test('a paged map keeps apart keys of every kind that the pool has', () => {
  const keys = [0, 15, 16, -1, -16, -17, -(2 ** 32), 0xefffffff, 0xefffffffn, 1n << 127n];
  const map = new PagedMap();
  for (const [at, key] of keys.entries()) expect(map.set(key, at)).toBeUndefined();
  for (const at of [0, 9]) expect(map.set(keys[at], undefined)).toBe(at);
  const left = [];
  map.forEachKey((key) => left.push([key, map.get(key)]));
  expect(left.sort((a, b) => a[1] - b[1])).toEqual(keys.map((key, at) => [key, at]).slice(1, 9));
});
