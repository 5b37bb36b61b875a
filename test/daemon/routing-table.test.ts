import { expect, test } from 'vitest';
import { parseAddress } from '../../src/address/text.js';
import { RoutingTable } from '../../src/daemon/services/mzap/routing-table.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';

const ZERO = '0'.repeat(32);
const FILES = {
  4: `Iface Destination Gateway Flags RefCnt Use Metric Mask MTU Window IRTT
wan 00000000 010200C0 0003 0 0 0 00000000 0 0 0
slow 0000010A 00000000 0001 0 0 20 0000FFFF 0 0 0
lan 0000010A 00000000 0001 0 0 3 0000FFFF 0 0 0
* 0002010A 00000000 0201 0 0 0 00FFFFFF 0 0 0
`,
  6: `fd${ZERO.slice(2)} 40 ${ZERO} 00 ${ZERO} 00000100 00000001 00000000 00000001 lan
${ZERO} 00 ${ZERO} 00 ${ZERO} ffffffff 00000001 00000000 00200200 lo
`,
};

test('the longest prefix wins, then the lowest metric; the table is read anew after a while', () => {
  const time = new VirtualTime();
  const errors = [];
  const read = (family) => {
    if (time.now > 0) throw new Error('hidden');
    return FILES[family];
  };
  const table = new RoutingTable(time.clock(), (error) => errors.push(error.message), read);
  const hops = (...hosts) => hosts.map((host) => table.nextHop(parseAddress(host)) ?? 'none');
  expect(hops('10.2.0.1', '10.1.0.1', '10.1.2.1', 'fd00::1', 'fd01::1').join()).toBe('wan,lan,none,lan,none');
  time.run(1);
  expect(hops('10.1.0.1')).toEqual(['lan']);
  time.run(1);
  expect([hops('10.1.0.1'), errors]).toEqual([['none'], ['hidden']]);
});
