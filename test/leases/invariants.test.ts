import { expect, test } from 'vitest';
import { ethernetKey } from '../../src/address/groups.js';
import { checkInvariants } from './invariants.js';
import { LeaseRig } from './rig.js';

test.each([
  ['has two holders', ({ table, lease }) => table.put({ ...lease, id: 'bb', name: undefined })],
  ['the wrong holder', ({ pool, lease, address }) => pool.take(address, { ...lease })],
  ['taken without a lease or offer', ({ pool, lease, address }) => pool.take(address + 9, lease)],
  ['the name index', ({ table }) => table.names.clear()],
  ['the leased count', ({ table }) => table.leased++],
  ['the offered count', ({ table }) => table.offered--],
  ['the counts by client', ({ table }) => table.perClient.clear()],
  ['will never fall due', ({ table }) => table.calendar.clear()],
  ['the counts by Ethernet key', ({ pool, address }) => pool.ethernet.set(ethernetKey(address), 2)],
  ['the counts by block', ({ pool }) => pool.blocks.clear()],
  ['is out of order', ({ pool }) => pool.byAddress.reverse()],
  ['miscounts its taken addresses', ({ pool }) => pool.freeLists[0].taken++],
  ['the table and the store differ', ({ store }) => store.leases.clear()],
  [
    'the store differ in the lease',
    ({ table, lease }) => table.put({ ...lease, heldUntil: lease.heldUntil + 1 }),
  ],
])('the checker of invariants notices damage: %s', async (fault, damage) => {
  const rig = await LeaseRig.open({ ranges: ['239.1.1.0/24', '239.2.1.0/24'] });
  const lease = await rig.request({ name: 'cam' });
  rig.engine.offer({ id: 'aa', family: 4, client: '192.0.2.7' }, 60);
  await checkInvariants(rig);
  const { table } = rig.engine;
  damage({ table, pool: table.pool, store: rig.store, lease, address: lease.addresses[0] });
  await expect(checkInvariants(rig)).rejects.toThrow(fault);
});
