import { describe, expect, it } from 'vitest';
import { parseAddress, parseRange } from '../../src/address/text.js';
import { DAY, HOUR, Lab, POOL, ROUND } from '../masc/lab.js';
import { wants } from '../masc/topologies.js';
import { LeaseRig } from './rig.js';

const ONE = { ranges: ['239.10.1.1/32'] };
const NO_SPACE = { fault: 'no-space' };

describe('a renewal that ends a lease sooner', () => {
  it('keeps the addresses if the server cut it, since the answer may be lost', async () => {
    const rig = await LeaseRig.open(ONE);
    const { id } = await rig.request({ time: DAY });
    rig.engine.reconfigure({ ...rig.settings, maxTime: HOUR });
    expect((await rig.engine.renew({ id }, { time: DAY })).expires).toBe(rig.now + HOUR);
    await rig.run(DAY - 60);
    await expect(rig.request()).rejects.toMatchObject(NO_SPACE);
    await rig.run(120);
    expect(await rig.take()).toEqual(['239.10.1.1']);
  });

  it("keeps a MADCAP client's addresses if an operator made it", async () => {
    const rig = await LeaseRig.open(ONE);
    const { id } = await rig.request({ client: '192.0.2.9', time: DAY, extra: HOUR });
    await rig.engine.renew({ id }, { time: 60 });
    await rig.run(DAY + HOUR - 60);
    await expect(rig.request()).rejects.toMatchObject(NO_SPACE);
  });

  it('frees them sooner if the holder asked for that', async () => {
    const rig = await LeaseRig.open(ONE);
    const { id } = await rig.request({ client: '192.0.2.9', time: DAY, extra: HOUR });
    await rig.engine.renew({ id }, { time: 60, extra: HOUR });
    await rig.run(HOUR + 60);
    await rig.run(60);
    expect(await rig.take()).toEqual(['239.10.1.1']);
  });
});

describe('a wall clock that is set forward', () => {
  it('ends no lease before its holder has had the time', async () => {
    const rig = await LeaseRig.open(ONE);
    await rig.request({ time: HOUR });
    rig.clock.skew += DAY;
    await rig.run(HOUR - 60, 60);
    await expect(rig.request()).rejects.toMatchObject(NO_SPACE);
    await rig.run(120);
    await rig.request({ time: 60 });
    await rig.run(70);
    expect(rig.saw('expired')).toHaveLength(2);
  });

  it('and back again loses no lease, and delays no end', async () => {
    const rig = await LeaseRig.open(ONE);
    const lease = await rig.request({ start: rig.now + HOUR, time: HOUR });
    rig.clock.skew += DAY;
    await rig.run(600);
    rig.clock.skew -= DAY;
    expect(await rig.engine.list()).toMatchObject([lease]);
    await rig.run(2 * HOUR, 120);
    expect(await rig.take()).toEqual(['239.10.1.1']);
  });

  it('leaves a name its addresses', async () => {
    const rig = await LeaseRig.open({ ranges: ['239.10.1.0/24'] });
    const addresses = await rig.take({ name: 'cam', time: HOUR });
    rig.clock.skew += DAY;
    expect(await rig.take({ name: 'cam' })).toEqual(addresses);
  });

  it('from years ago, as after a boot, prolongs nothing', async () => {
    const rig = await LeaseRig.open(ONE);
    await rig.request({ time: HOUR });
    rig.clock.skew -= 9000 * DAY;
    await rig.run(120);
    rig.clock.skew += 9000 * DAY;
    await rig.run(HOUR, 60);
    expect(await rig.take()).toEqual(['239.10.1.1']);
  });
});

describe('RFC 2730 §2.12 the extra allocation time', () => {
  const CLIENT = { client: '192.0.2.9', extra: HOUR };
  async function onPrefix(timers?, round = ROUND) {
    const lab = new Lab(1, timers);
    const node = lab.add(1, { pools: [POOL], ...wants(256) });
    lab.start().run(round);
    return { rig: await LeaseRig.open({ lab, node }), end: node.sets.local[0].expires };
  }

  it('ends with the prefix, as the lease leaves room for it', async () => {
    const { rig, end } = await onPrefix();
    const times = { expires: end - HOUR, heldUntil: end };
    const lease = await rig.request(CLIENT);
    expect(lease).toMatchObject(times);
    expect(await rig.engine.renew(lease, CLIENT)).toMatchObject(times);
    await expect(rig.request({ ...CLIENT, start: end - 60 })).rejects.toMatchObject({ fault: 'start' });
  });

  it('does not use up the short-lived prefix of a lab', async () => {
    const timers = { 'waiting-period': 2, 'initiate-claim-delay': 1, 'claim-lifetime': 80 };
    const { rig, end } = await onPrefix(timers, 5);
    expect((await rig.request(CLIENT)).expires).toBe(end - 10);
  });
});

it('ends many large leases in transactions that a database has the time for', async () => {
  const rig = await LeaseRig.open({ ranges: ['239.10.0.0/16'] });
  await Promise.all(Array.from({ length: 30 }, () => rig.request({ count: 1000, time: 60 })));
  const [{ store }, sizes] = [rig, []];
  const transact = store.transact.bind(store);
  store.transact = async (...args) => {
    const before = store.freed.size;
    await transact(...args);
    sizes.push(store.freed.size - before);
  };
  await rig.run(120, 120);
  expect(store.leases.size).toBe(0);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(20_000);
});

it('renews a kept lease for no more than a lowered max-time', async () => {
  const rig = await LeaseRig.open(ONE);
  await rig.request({ name: 'cam', keep: true, time: DAY });
  rig.engine.reconfigure({ ...rig.settings, maxTime: HOUR });
  await rig.run(2 * DAY, 200);
  const left = rig.engine.named('cam').expires - rig.now;
  expect([left > 0, left <= HOUR]).toEqual([true, true]);
});

it("takes a name before a client's Lease Identifier that reads the same", async () => {
  const rig = await LeaseRig.open({ ranges: ['239.10.1.0/24'] });
  const named = await rig.request({ name: 'feed' });
  await rig.request({ id: 'feed', client: '192.0.2.9' });
  expect(await rig.engine.release({ id: 'feed', name: 'feed' })).toBe(named);
});

describe('offers', () => {
  it('hold a bounded number of addresses, however large the space', async () => {
    const rig = await LeaseRig.open({ ranges: ['239.16.0.0/12'] });
    const offer = (id) => rig.engine.offer({ id: `${id}`, family: 4, count: { min: 1, desired: 1024 } }, 60);
    for (let id = 0; id < 128; id++) offer(id);
    expect(() => offer(128)).toThrow('too many offers');
    await rig.run(61);
    expect(offer(128).addresses).toHaveLength(1024);
  });

  it('of a given address neither pile up nor hasten its reuse', async () => {
    const rig = await LeaseRig.open({ ranges: ['239.10.1.0/24'] });
    const { id, addresses } = await rig.request();
    await rig.engine.release({ id });
    const fresh = [parseAddress('239.10.1.200')];
    for (let round = 0; round < 5000; round++) {
      rig.engine.offer({ id: 'aa', family: 4, addresses: round % 2 ? addresses : fresh }, 60);
      rig.engine.abandon('aa', undefined);
    }
    expect.soft(rig.engine.table.pool.freeLists[0].returned.length).toBeLessThan(2000);
    expect(await rig.take({ count: 2 })).not.toContain('239.10.1.0');
  });
});

it('keeps the prefixes renewed while the leases cannot be loaded', async () => {
  const lab = new Lab();
  const node = lab.add(1, { pools: [POOL] });
  lab.start();
  const rig = await LeaseRig.open({ lab, node });
  await rig.request().catch(() => {});
  await rig.run(ROUND);
  await rig.request({ name: 'cam', keep: true });
  const held = node.local;

  rig.store.transact = () => Promise.reject(new Error('down'));
  // As after a restart of the daemon.
  node.masc.trackUsage({ report: () => [], usedIn: () => 0 });
  await rig.start();
  await rig.run(90 * DAY, 90);
  expect(node.local).toEqual(held);

  delete rig.store.transact;
  await rig.run(5);
  await rig.engine.release({ name: 'cam' });
  await rig.run(90 * DAY, 90);
  expect(node.local).toEqual([]);
});

it('neither promises nor claims more for a full range that is all held already', async () => {
  const lab = new Lab();
  const node = lab.add(1, { pools: [POOL] });
  lab.start();
  const rig = await LeaseRig.open({ lab, node });
  const request = { within: parseRange('239.192.0.0/24'), count: 150 };
  await expect(rig.request(request)).rejects.toThrow('MASC is asked for more');
  await rig.run(ROUND);
  await rig.request(request);
  await expect(rig.request(request)).rejects.toMatchObject({ ...NO_SPACE, retryAt: undefined });
  expect(rig.engine.usage.report()).toMatchObject([{ waiting: 0 }]);
});

it('does not grow when one given address is leased and released again and again', async () => {
  const rig = await LeaseRig.open({ ranges: ['239.10.1.0/31'] });
  const [first, second] = [await rig.request(), await rig.request()];
  await rig.engine.release(first);
  for (let round = 0; round < 3000; round++) {
    await rig.engine.release(second);
    await rig.request({ id: second.id, addresses: second.addresses });
  }
  expect(rig.engine.table.pool.freeLists[0].freed.size).toBeLessThan(2000);
  expect(await rig.take()).toEqual(['239.10.1.0']);
});
