import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseAddress, parsePrefix, parseRange } from '../../src/address/text.js';
import { DAY, HOUR } from '../../src/time/duration.js';
import { checkInvariants } from './invariants.js';
import { addressesOf, LeaseRig } from './rig.js';

const open = (range, more) => LeaseRig.open({ ranges: [range].flat(), ...more });
const fault = (promise) =>
  promise.then(
    () => 'granted',
    (error) => error.fault,
  );

describe('choosing addresses', () => {
  it('skips flooded, excluded and scope-relative addresses', async () => {
    const rig = await open(['239.127.255.255-239.128.1.1', '239.195.254.254-239.195.255.255'], {
      exclude: [parsePrefix('239.128.1.0/32')],
    });
    const all = await rig.take({ count: 4 });
    expect(all.toSorted()).toEqual(['239.127.255.255', '239.128.1.1', '239.195.254.254', '239.195.254.255']);
    expect(await fault(rig.request())).toBe('no-space');
  });

  it('gives IPv6 group IDs from 0x80000000 up', async () => {
    const rig = await open('ff15::/64');
    expect(await rig.take({ family: 6, count: 2 })).toEqual(['ff15::8000:0', 'ff15::8000:1']);
  });

  it('shares an Ethernet address only when nothing else is left', async () => {
    const rig = await open(['239.1.1.0-239.1.1.2', '239.129.1.1-239.129.1.3']);
    expect((await rig.take({ count: 4 })).map((address) => address.split('.')[3]).toSorted()).toEqual([
      '0',
      '1',
      '2',
      '3',
    ]);
    expect(await rig.take({ count: 2 })).toHaveLength(2);
  });

  it('reuses the address that has been free for longest, and last of all, also after a restart', async () => {
    const rig = await open('239.1.1.0-239.1.1.3');
    const leases = [await rig.request(), await rig.request(), await rig.request()];
    for (const index of [1, 0]) await rig.engine.release(leases[index]);
    await rig.start();
    expect([await rig.take(), await rig.take(), await rig.take()].flat()).toEqual([
      '239.1.1.3',
      '239.1.1.1',
      '239.1.1.0',
    ]);
  });

  it('keeps to the scope and the range that are asked for', async () => {
    const rig = await open(['239.192.1.0/24', '239.255.1.0/24']);
    expect(await rig.take({ scope: parseAddress('239.255.0.0') })).toEqual(['239.255.1.0']);
    expect(await rig.take({ within: parseRange('239.192.1.200-239.192.9.0'), count: 2 })).toEqual([
      '239.192.1.200',
      '239.192.1.201',
    ]);
    expect(await fault(rig.request({ scope: parseAddress('224.0.1.0') }))).toBe('no-space');
  });

  it('gives servers with separate stores disjoint shares that add up to the whole', async () => {
    const rigs = await Promise.all(
      [0, 1].map((index) => open('239.1.1.0/24', { share: { index, count: 2 } })),
    );
    const taken = await Promise.all(rigs.map((rig) => rig.take({ count: 128 })));
    expect(new Set(taken.flat()).size).toBe(256);
    expect(await fault(rigs[0].request())).toBe('no-space');
    await expect(rigs[0].request({ addresses: [parseAddress(taken[1][0])] })).rejects.toThrow(
      "another server's share",
    );
  });
});

describe('a lease', () => {
  it('by the same name has the same addresses, and is refused for other ones', async () => {
    const rig = await open('239.1.1.0/24');
    const name = 'camera\0\n\x1b[31m\xff';
    const first = await rig.request({ name, count: 2, time: 60 });
    await rig.start();
    expect(await rig.request({ name, time: 600 })).toMatchObject({
      id: first.id,
      addresses: first.addresses,
      expires: rig.now + 600,
    });
    expect(await fault(rig.request({ name, count: 3 }))).toBe('mismatch');
  });

  it('may name its addresses, all or none', async () => {
    const rig = await open('239.0.0.0/24');
    const given = (...texts) => ({ addresses: texts.map(parseAddress) });
    expect(await rig.take({ name: 'plan', ...given('239.0.0.7') })).toEqual(['239.0.0.7']);
    await expect(rig.request(given('239.0.0.8', '239.0.0.7'))).rejects.toThrow(
      '239.0.0.7 is leased to "plan"',
    );
    expect(await fault(rig.request({ client: '192.0.2.9', ...given('239.0.0.8') }))).toBe('address');
    expect(await rig.take(given('239.0.0.8'))).toEqual(['239.0.0.8']);
  });

  it('holds its address from now until the extra time after its end', async () => {
    const rig = await open('239.1.1.0/32');
    const lease = await rig.request({ start: rig.now + HOUR, time: HOUR, extra: HOUR });
    expect([rig.engine.stateOf(lease), await fault(rig.request())]).toEqual(['future', 'no-space']);
    await rig.run(2.5 * HOUR);
    expect([await rig.engine.list(), await fault(rig.request())]).toEqual([[], 'no-space']);
    await rig.run(HOUR);
    expect([rig.saw('expired').length, await rig.take()]).toEqual([1, ['239.1.1.0']]);
  });

  it('that is kept is renewed until released, even after a long downtime', async () => {
    const rig = await open('239.1.1.0/24');
    const lease = await rig.request({ name: 'feed', keep: true, time: DAY });
    await rig.run(5 * DAY, 100);
    expect((await rig.engine.list())[0].expires).toBeGreaterThan(rig.now);
    rig.clock.halt();
    await rig.run(10 * DAY);
    await rig.start();
    await rig.run(1);
    expect(await rig.engine.list()).toMatchObject([
      { addresses: lease.addresses, expires: expect.closeTo(rig.now + DAY, -1) },
    ]);
    await rig.engine.release({ name: 'feed' });
    expect([await rig.engine.list(), await fault(rig.engine.renew(lease, {}))]).toEqual([[], 'unknown']);
  });

  it('is refused past each limit', async () => {
    const rig = await open('239.1.1.0/24', { maxTime: DAY, maxAddresses: 4, maxLeases: 3 });
    const client = { client: '192.0.2.9', clientLimit: 1 };
    expect((await rig.request({ time: 2 * DAY, ...client })).expires).toBe(rig.now + DAY);
    const requests = [
      { minTime: 2 * DAY },
      { start: rig.now + 2 * DAY },
      { maxStart: rig.now - 1 },
      { count: 5 },
      client,
      {},
      {},
      {},
    ];
    const faults = await Promise.all(requests.map((request) => fault(rig.request(request))));
    expect(faults).toEqual([
      'min-time',
      'start',
      'max-start',
      'count',
      'limit',
      'granted',
      'granted',
      'limit',
    ]);
  });
});

describe('an offer', () => {
  it('holds its addresses for its request, until it lapses or is abandoned', async () => {
    const rig = await open('239.1.1.0/31');
    const [a, b] = ['aa', 'bb'].map((id) => rig.engine.offer({ id, family: 4 }, 60));
    expect(await fault(rig.request())).toBe('no-space');
    expect(await rig.take({ id: 'bb' })).toEqual(addressesOf(b));
    await rig.run(62);
    const again = rig.engine.offer({ id: 'cc', family: 4 }, 60);
    rig.engine.abandon('cc', undefined);
    expect([addressesOf(again), await rig.take()]).toEqual([addressesOf(a), addressesOf(a)]);
  });
});

describe('the store', () => {
  it('gets many requests in one transaction', async () => {
    const rig = await open('239.1.0.0/16');
    await Promise.all(Array.from({ length: 500 }, () => rig.request()));
    expect([rig.store.leases.size, rig.store.transactions]).toEqual([500, 1]);
  });

  it('gets large leases in several', async () => {
    const rig = await open('239.1.0.0/16');
    const leases = await Promise.all(Array.from({ length: 30 }, () => rig.request({ count: 1000 })));
    expect([new Set(leases.flatMap(({ addresses }) => addresses)).size, rig.store.transactions]).toEqual([
      30_000, 2,
    ]);
  });

  it('failing refuses each change and undoes it', async () => {
    const rig = await open('239.1.1.0/31');
    const kept = await rig.request({ name: 'a', time: 60 });
    rig.store.failure = 'disk full';
    const attempts = [
      rig.engine.renew(kept, { time: 999 }),
      rig.engine.release(kept),
      rig.request({ name: 'a', count: 2 }),
    ];
    expect(await Promise.all(attempts.map(fault))).toEqual(['store', 'store', 'store']);
    expect(await rig.engine.list()).toEqual([kept]);
    rig.store.failure = undefined;
    expect([await rig.take(), await fault(rig.request())]).toEqual([['239.1.1.1'], 'no-space']);
    expect(rig.events.map(({ kind }) => kind)).toEqual(['granted', 'store-down', 'store-up', 'granted']);
  });

  it('never has an address twice, nor refuses while one is free, through any mix of events', async () => {
    const step = fc.tuple(
      fc.constantFrom('take', 'take', 'take', 'offer', 'release', 'wait', 'fail', 'crash'),
      fc.integer({ min: 1, max: 5 }),
    );
    const property = fc.asyncProperty(fc.array(step, { maxLength: 60, size: 'max' }), async (steps) => {
      const rig = await open(['239.1.1.0/29', '239.129.1.4/30']);
      let acknowledged = [];
      for (const [action, n] of steps) {
        rig.store.failure = action === 'fail' ? 'down' : undefined;
        const used = rig.engine.status.segments.reduce((sum, { taken }) => sum + taken, 0);
        if (action === 'take' || action === 'fail') {
          const lease = await rig.request({ count: n, time: 100 * n }).catch(() => undefined);
          expect(lease !== undefined).toBe(action === 'take' && used + n <= 12);
          if (lease) acknowledged.push(lease);
        } else if (action === 'offer' && used < 12) rig.engine.offer({ id: `ff${n}`, family: 4 }, 60);
        else if (action === 'release' && acknowledged[n])
          await rig.engine.release(acknowledged.splice(n, 1)[0]);
        else if (action === 'wait') await rig.run(40 * n, 4);
        else if (action === 'crash') await rig.start();
        await checkInvariants(rig);
        acknowledged = acknowledged.filter((lease) => lease.expires > rig.now);
        expect(new Set(await rig.engine.list())).toEqual(new Set(acknowledged));
        const all = acknowledged.flatMap(addressesOf);
        expect(new Set(all).size).toBe(all.length);
      }
    });
    await fc.assert(property, { seed: 2730, numRuns: 60 });
  });
});
