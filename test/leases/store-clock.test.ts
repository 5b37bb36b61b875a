import { expect, test } from 'vitest';
import { LeaseRig, MemoryStore } from './rig.js';

const HOUR = 3600;

/** A server with one address, on a shared store whose clock is `store.lead` ahead of its own. */
async function server(lead) {
  const rig = new LeaseRig({ ranges: ['239.10.1.1-239.10.1.1'] });
  rig.store = Object.assign(new MemoryStore(), {
    isShared: true,
    lead,
    transact(writes, decide) {
      const timed = (update) => decide(update, rig.clock.wall() + this.lead);
      return MemoryStore.prototype.transact.call(this, writes, timed);
    },
  });
  return rig.start();
}

test('a fast server neither ends, hides nor takes over a lease before the store does', async () => {
  const rig = await server(-HOUR);
  const start = rig.now - HOUR;
  const theirs = {
    id: 'aa',
    name: 'cam',
    addresses: [0xef0a0101],
    start,
    expires: start + 600,
    heldUntil: start + 600,
  };
  rig.store.leases.set('aa', theirs);
  await (await rig.start()).run(590);
  expect(await rig.engine.list()).toEqual([theirs]);
  await expect(rig.request()).rejects.toMatchObject({ fault: 'no-space' });
  await rig.run(12);
  expect(rig.saw('expired')).toHaveLength(1);
  expect(await rig.request({ time: 60 })).toMatchObject({ start: rig.now - HOUR, expires: rig.now + 60 });
});

test("a slow server grants, renews and keeps for the whole time on the store's clock", async () => {
  const rig = await server(HOUR);
  const end = rig.now + HOUR + 600;
  const { id, ...granted } = await rig.request({ time: 600 });
  expect(granted).toMatchObject({ start: rig.now, expires: end, heldUntil: end });
  // A MADCAP client counts from this server's time.
  expect(await rig.engine.renew({ id }, { time: 600, extra: 5 })).toMatchObject({
    heldUntil: end + HOUR + 5,
  });
  await rig.engine.release({ id });
  await rig.request({ name: 'cam', time: 600, keep: true });
  await rig.run(HOUR + 310, 400);
  expect(rig.engine.named('cam').keep).toBe(600);
  expect(rig.engine.named('cam').expires).toBeGreaterThan(rig.now + HOUR + 500);
});

test("a jump of the store's clock ends nothing early, and holds nothing once it is undone", async () => {
  const rig = await server(0);
  await rig.request({ time: 600 });
  for (const lead of [1000 * HOUR, -1000 * HOUR]) {
    rig.store.lead = lead;
    await rig.run(590);
    expect(await rig.engine.list()).toHaveLength(1);
  }
  rig.store.lead = 0;
  await rig.run(65);
  expect(rig.saw('expired')).toHaveLength(1);
});
