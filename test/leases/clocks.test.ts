import { describe, expect, it } from 'vitest';
import { formatPrefix, parsePrefix, parseRange } from '../../src/address/text.js';
import { VIRTUAL_EPOCH } from '../../src/simulator/virtual-clock.js';
import { DAY, HOUR, Lab, MINUTE, POOL } from '../masc/lab.js';
import { LeaseRig } from './rig.js';

const WEEK = 7 * DAY;
const YEAR = 365 * DAY;
const ONLY = { within: parseRange('239.10.1.1-239.10.1.1') };
const CAM = { name: 'cam', time: WEEK };
const DOUBT = { fault: 'obstacle', message: expect.stringContaining('The clock may be wrong') };

/** A node whose only address is leased to "cam" for a week. */
async function site({ skew = 0, hasPeer = false } = {}) {
  const lab = new Lab();
  const node = lab.add(1, { pools: [POOL] });
  if (hasPeer) lab.link(node, 'sibling', lab.add(2, { pools: [POOL] }));
  node.machine.skew = skew;
  lab.start().run(HOUR);
  const rig = await LeaseRig.open({ lab, node, ranges: ['239.10.1.1-239.10.1.1'] });
  const lease = await rig.request(CAM);
  const setClock = (to) => {
    node.machine.skew = to;
    rig.engine.clockChanged();
    return rig.run(1, 2);
  };
  const boot = (to = node.machine.skew) => {
    node.crash();
    node.machine.skew = to;
    node.start();
    return rig.start();
  };
  return { lab, node, rig, lease, setClock, boot };
}

/** Nobody else gets the address for `time`, and somebody does soon after. */
async function expectHeldFor(rig, time) {
  for (let part = 0; part < 10; part++) {
    await expect(rig.request(ONLY)).rejects.toThrow(/too few addresses|clock may be wrong/);
    await rig.run((time - MINUTE) / 10, 2);
  }
  await expect(rig.request(ONLY)).rejects.toMatchObject({ fault: 'no-space' });
  await rig.run(5 * MINUTE);
  expect(await rig.take(ONLY)).toEqual(['239.10.1.1']);
}

describe('a node that boots with a wrong clock', () => {
  it.each([
    ['in 1970', -VIRTUAL_EPOCH, true],
    ['in 1970, with no time in its state', -VIRTUAL_EPOCH, false],
    ['a week slow', -WEEK, true],
  ])(
    '%s renews nothing, and loses nothing when the clock is set and it restarts',
    async (_, skew, isMarked) => {
      const { node, rig, lease, setClock, boot } = await site();
      if (!isMarked) node.machine.disk.snapshot = { ...node.machine.disk.snapshot, clock: undefined };
      await boot(skew);
      await expect(rig.engine.renew(lease, CAM)).rejects.toMatchObject(DOUBT);
      await expect(rig.request(CAM)).rejects.toMatchObject(DOUBT);
      await setClock(0);
      await boot();
      await expectHeldFor(rig, WEEK);
    },
  );

  it('in 1970 loses nothing if the clock is set while it is stopped', async () => {
    const { rig, lease, boot } = await site();
    await boot(-VIRTUAL_EPOCH);
    await expect(rig.engine.renew(lease, CAM)).rejects.toMatchObject(DOUBT);
    await boot(0);
    await expectHeldFor(rig, WEEK);
  });

  it('a year fast frees nothing while its peer disagrees, and goes on once it is set', async () => {
    const { rig, lease, setClock, boot } = await site({ hasPeer: true });
    await boot(YEAR);
    await rig.run(DAY);
    expect(() => rig.engine.offer({ id: 'aa', family: 4 }, 60)).toThrow('clock may be wrong');
    expect([...rig.store.leases.values()]).toEqual([lease]);
    await setClock(0);
    await expectHeldFor(rig, WEEK - DAY);
  });

  it('still takes a release', async () => {
    const { rig, lease, boot } = await site();
    await boot(-VIRTUAL_EPOCH);
    await rig.engine.release(lease);
    expect(rig.store.leases.size).toBe(0);
  });

  it('gives a lease that was written in 1970 its whole time', async () => {
    const { rig, lease, boot } = await site();
    rig.store.leases.set(lease.id, { ...lease, start: 20, expires: 20 + WEEK, heldUntil: 20 + WEEK });
    await boot(-VIRTUAL_EPOCH);
    await rig.run(HOUR);
    await boot(0);
    await expect(rig.request(ONLY)).rejects.toMatchObject({ fault: 'no-space' });
    await rig.run(0.1);
    expect(await rig.engine.list()).toMatchObject([{ name: 'cam', expires: rig.now + WEEK }]);
    await boot();
    await expectHeldFor(rig, WEEK);
  });
});

describe('a step of the clock', () => {
  it.each([
    ['an hour', HOUR],
    ['a week', WEEK],
  ])('that was slow by %s takes no time from a lease, even through a crash', async (_, by) => {
    const { rig, setClock, boot } = await site({ skew: -by });
    await setClock(0);
    await boot();
    await expectHeldFor(rig, WEEK);
  });

  it('by a year that is undone prolongs nothing', async () => {
    const { rig, setClock, boot } = await site();
    await setClock(YEAR);
    await rig.run(2 * HOUR);
    await setClock(0);
    // A jump back is doubted for `clock-skew`.
    await rig.run(DAY + HOUR, 100);
    await boot();
    await expectHeldFor(rig, WEEK - DAY - 3 * HOUR);
  });

  it('outlasts a failed release, and is saved once the disk has room', async () => {
    const { rig, lease, setClock, boot } = await site({ skew: -HOUR });
    rig.store.failure = 'the disk is full';
    await setClock(0);
    await expect(rig.engine.release(lease)).rejects.toMatchObject({ fault: 'store' });
    rig.store.failure = undefined;
    await rig.run(5);
    await boot();
    await expectHeldFor(rig, WEEK);
  });

  it('is saved in small transactions, all before a clean stop, and makes no events', async () => {
    const rig = await LeaseRig.open({ ranges: ['239.10.0.0/16'] });
    const [{ heldUntil }] = await Promise.all(Array.from({ length: 2500 }, () => rig.request()));
    rig.store.transactions = rig.events.length = 0;
    rig.clock.skew += HOUR;
    await rig.engine.stop();
    const ends = new Set([...rig.store.leases.values()].map((lease) => lease.heldUntil));
    expect([ends, rig.store.transactions, rig.events]).toEqual([new Set([heldUntil + HOUR]), 3, []]);
  });

  it('shortens nothing in a shared store, and is not written there while in doubt', async () => {
    const { rig, lease, setClock } = await site();
    rig.store.isShared = true;
    const ends = [];
    for (const skew of [YEAR, 0, HOUR, 0, -HOUR]) {
      await setClock(skew);
      ends.push(rig.store.leases.get(lease.id).heldUntil - lease.heldUntil);
    }
    expect(ends).toEqual([0, 0, HOUR, HOUR, HOUR]);
  });
});

describe('clocks that jump together', () => {
  /** The peer's clock is set while it is stopped. */
  function jumpPeer({ nodes: [, peer] }, skew) {
    peer.crash();
    peer.machine.skew = skew;
    peer.start();
  }

  it('while running free no lease early', async () => {
    const { lab, node, rig, setClock } = await site({ hasPeer: true });
    lab.nodes[1].machine.skew = 40 * DAY;
    await setClock(40 * DAY);
    await rig.run(HOUR);
    expect(node.masc.clock.doubt).toBeUndefined();
    await expectHeldFor(rig, WEEK - HOUR);
  });

  it.each([
    [20, false],
    [40, false],
    [40, true],
  ])('by %d days across a restart free no lease early (shared store: %s)', async (days, isShared) => {
    const { lab, node, rig, boot } = await site({ hasPeer: true });
    rig.store.isShared = isShared;
    node.machine.stop();
    jumpPeer(lab, days * DAY);
    await boot(days * DAY);
    await rig.run(HOUR);
    expect(node.masc.clock.doubt).toBeUndefined();
    expect([...rig.store.leases.values()].map(({ heldUntil }) => heldUntil - rig.now)).toEqual([
      expect.closeTo(WEEK - HOUR, -1),
    ]);
    rig.store.isShared = false;
    await boot();
    await expectHeldFor(rig, WEEK - HOUR);
  });

  it.each([false, true])(
    'free no lease early on a third node that starts a day after the others (which restart: %s)',
    async (restart) => {
      const { lab, node, rig, boot } = await site({ hasPeer: true });
      const [, peer] = lab.nodes;
      lab.link(peer, 'sibling', lab.add(3, { pools: [POOL] }));
      peer.restart();
      lab.start().run(HOUR);
      rig.clock.halt();
      for (const { machine } of lab.nodes) machine.stop();
      for (const { machine } of lab.nodes) machine.skew = 40 * DAY;
      for (const other of lab.nodes.slice(1)) other.start();
      lab.run(DAY);
      if (restart) for (const other of lab.nodes.slice(1)) other.restart();
      lab.run(HOUR);
      await boot();
      await rig.run(HOUR);
      expect(node.masc.clock.doubt).toBeUndefined();
      await expectHeldFor(rig, WEEK - 2 * HOUR);
    },
  );

  it('free no lease early if the node crashes after the doubt has ended, before the moved ends are saved', async () => {
    const { lab, node, rig, boot } = await site({ hasPeer: true });
    rig.clock.halt();
    node.machine.stop();
    jumpPeer(lab, 40 * DAY);
    node.machine.skew = 40 * DAY;
    // The MASC node runs and saves the new time, but the lease server never gets to act.
    node.start();
    lab.run(HOUR);
    expect(node.masc.clock.doubt).toBeUndefined();
    await boot();
    await expectHeldFor(rig, WEEK - HOUR);
  });

  it('do not prolong a lease twice, if the node restarts in doubt', async () => {
    const { lab, node, rig, setClock, boot } = await site({ hasPeer: true });
    await setClock(YEAR);
    node.crash();
    jumpPeer(lab, YEAR);
    await boot();
    await rig.run(HOUR);
    const [{ heldUntil }] = rig.store.leases.values();
    expect(node.masc.clock.doubt).toBeUndefined();
    expect(heldUntil - rig.now).toBeGreaterThan(WEEK - 2 * HOUR);
    expect(heldUntil - rig.now).toBeLessThanOrEqual(rig.settings.maxTime + DAY);
  });

  it.each(['a steady peer', 'the operator'])(
    'are not suspected if %s shows that the time passed',
    async (who) => {
      const { lab, node, rig, boot } = await site({ hasPeer: true });
      node.crash();
      rig.clock.halt();
      if (who === 'the operator') lab.nodes[1].crash();
      lab.run(40 * DAY);
      await boot();
      if (who === 'the operator') node.masc.trustClock();
      await rig.run(HOUR);
      expect(await rig.take(ONLY)).toEqual(['239.10.1.1']);
    },
  );
});

it('a lease that a jump has made outlast its prefix is needed, also after a restart', async () => {
  const lab = new Lab();
  const [node, peer] = [1, 2].map((domain) => lab.add(domain, { pools: [POOL] }));
  node.config.demand = [{ prefix: '239.192.1.0/24' }];
  lab.link(node, 'sibling', peer);
  lab.start().run(3 * DAY);
  const rig = await LeaseRig.open({ lab, node });
  const [address] = await rig.take(CAM);
  const needed = () => rig.engine.usage.neededIn([parsePrefix(POOL)], 10).map(formatPrefix);
  expect(needed()).toEqual([]);
  for (let boot = 0; boot < 2; boot++) {
    for (const { machine } of lab.nodes) machine.stop();
    for (const { machine } of lab.nodes) machine.skew = 40 * DAY;
    lab.start();
    await rig.start();
    lab.until(() => node.masc.clock.doubt === undefined);
    expect(needed()).toEqual([`${address}/32`]);
    await rig.run(MINUTE);
  }
});
