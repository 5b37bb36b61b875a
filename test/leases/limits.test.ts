import { expect, test } from 'vitest';
import { parseAddress, parseRange } from '../../src/address/text.js';
import { MAX_OFFERS } from '../../src/leases/granting/offers.js';
import { countIn } from '../../src/madcap/wire/blocks.js';
import { Server } from '../madcap/world.js';
import { Lab, POOL } from '../masc/lab.js';
import { LeaseRig } from './rig.js';

const open = (more) => LeaseRig.open({ ranges: ['ff15::/64'], ...more });
const LIMIT = { fault: 'limit' };

test('the addresses in all leases are capped, however they are asked for', async () => {
  const rig = await open({ maxTotalAddresses: 10 });
  const request = (more) => rig.request({ family: 6, ...more });
  const first = await request({ count: 6 });
  await expect(request({ count: 5 })).rejects.toMatchObject({
    ...LIMIT,
    message: '6 addresses are leased, and leases.max-total-addresses allows 10',
  });
  const flexible = { id: 'aa', family: 6, count: { min: 1, desired: 9 } };
  expect((await rig.engine.request(flexible)).addresses).toHaveLength(4);
  await expect(request({ addresses: [parseAddress('ff15::9000:0')] })).rejects.toMatchObject(LIMIT);

  await rig.engine.renew(first, {});
  await rig.start();
  await expect(request()).rejects.toMatchObject(LIMIT);
  await rig.engine.release(first);
  rig.store.failure = 'the disk is full';
  await expect(request({ count: 6 })).rejects.toMatchObject({ fault: 'store' });
  rig.store.failure = undefined;
  expect((await request({ count: 6 })).addresses).toHaveLength(6);
});

test('an offer does not get a lease past that cap', async () => {
  const rig = await open({ maxTotalAddresses: 1 });
  for (const id of ['aa', 'bb']) rig.engine.offer({ id, family: 6 }, 60);
  await rig.engine.request({ id: 'aa', family: 6 });
  await expect(rig.engine.request({ id: 'bb', family: 6 })).rejects.toMatchObject(LIMIT);
});

test('offers are capped in number', async () => {
  const { engine } = await open({ ranges: ['239.16.0.0/12'] });
  for (let id = 0; id < MAX_OFFERS; id++) engine.offer({ id: `${id}`, family: 4 }, 60);
  expect(() => engine.offer({ id: 'more', family: 4 }, 60)).toThrow('too many offers');
});

test('at most 20,000 requests wait for the store', async () => {
  const { engine } = await open();
  const waiting = Array.from({ length: 20_000 }, () => engine.list());
  await expect(engine.list()).rejects.toThrow('too many requests are waiting');
  expect(await Promise.all(waiting)).toHaveLength(20_000);
});

test('at most 1,000 refused requests count as demand', async () => {
  const lab = new Lab();
  const node = lab.add(1, { pools: [POOL] });
  lab.start();
  const rig = await LeaseRig.open({ lab, node });
  const refusals = await Promise.all(
    Array.from({ length: 1001 }, (_, n) => rig.request({ name: `${n}` }).catch((error) => error)),
  );
  expect(refusals.filter(({ retryAt }) => retryAt)).toHaveLength(1000);
  expect(refusals.at(-1).message).toContain('too many requests are waiting for space');
});

test('an IPv6 lease by MADCAP has no more addresses than an ACK can list', async () => {
  const site = { ...parseRange('ff15::/16'), names: [], ttl: 255, inside: [] };
  const server = await Server.open({ ranges: ['ff15::/64'], scopes: [site], maxAddresses: 4096 });
  const numberOfAddresses = { min: 1, desired: 4096 };
  const ack = await server.ask('REQUEST', { addrfamily: 2, multicastScope: site.first, numberOfAddresses });
  expect(countIn(ack.addressRanges)).toBe(3584);
});
