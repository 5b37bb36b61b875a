import { describe, expect, it } from 'vitest';
import { parseAddress, parsePrefix } from '../../src/address/text.js';
import { DAY, HOUR, Lab, POOL, ROUND } from '../masc/lab.js';
import { family, siblings, size, wants } from '../masc/topologies.js';
import { addressesOf, LeaseRig } from './rig.js';

async function alone(keys) {
  const lab = new Lab();
  const node = lab.add(1, { pools: [POOL], ...keys });
  lab.start();
  return { lab, node, rig: await LeaseRig.open({ lab, node }) };
}

describe('leases on space from MASC', () => {
  it('make MASC claim for a request that finds nothing, and say when to ask again', async () => {
    const { rig, node } = await alone();
    const error = await rig.request({ scope: parseAddress('239.192.0.0') }).catch((refusal) => refusal);
    expect(error.fault).toBe('no-space');
    await rig.run(error.retryAt - rig.now);
    expect([node.local, await rig.take()]).toEqual([['239.192.0.0/24'], ['239.192.0.0']]);
  });

  it('reach a parent that has no space yet', async () => {
    const { lab, child } = family([{}], {});
    lab.start().run(60);
    const rig = await LeaseRig.open({ lab, node: child });
    await expect(rig.request({ count: 300 })).rejects.toThrow('MASC is asked for more');
    await rig.run(2 * ROUND + HOUR);
    expect(await rig.take({ count: 300 })).toHaveLength(300);
  });

  it('get usable addresses from pools that start with unusable ones', async () => {
    const { rig } = await alone({ pools: ['239.0.0.0/8', 'ff18::/16'] });
    for (const family of [4, 6]) await rig.request({ family }).catch(() => {});
    await rig.run(ROUND);
    expect([await rig.take(), await rig.take({ family: 6 })]).toEqual([['239.0.1.0'], ['ff18::8000:0']]);
  });

  it('are counted while the node holds space of both families', async () => {
    const { rig, node } = await alone({ pools: [POOL, 'ff18::/16'] });
    for (const family of [4, 6]) await rig.request({ family }).catch(() => {});
    await rig.run(ROUND);
    for (const family of [4, 6]) await rig.request({ family });
    await rig.run(ROUND);
    expect(rig.engine.usage.report().map(({ used }) => used)).toEqual([1, 1]);
    expect(node.local).toHaveLength(2);
  });

  it('never outlast their prefix', async () => {
    const { rig, node } = await alone(wants(256));
    await rig.run(ROUND);
    expect((await rig.request()).expires).toBe(node.sets.local[0].expires);
    await expect(rig.request({ minTime: 29 * DAY })).rejects.toMatchObject({ fault: 'min-time' });
  });

  it('make MASC claim ahead as the space fills, so that no request waits', async () => {
    const { rig, node } = await alone(wants(256));
    await rig.run(ROUND);
    for (let request = 0; request < 100; request++) {
      await rig.request({ count: 10 });
      await rig.run(6 * HOUR, 1);
    }
    expect(size(node)).toBeGreaterThanOrEqual(1000);
  });

  it('keep a prefix renewed with no other demand, and let it go when they end', async () => {
    const { rig, node } = await alone();
    await rig.request().catch(() => {});
    await rig.run(ROUND);
    const lease = await rig.request({ name: 'feed', keep: true });
    await rig.run(200 * DAY, 400);
    const [now] = await rig.engine.list();
    expect([addressesOf(now), rig.engine.stateOf(now), now.expires > rig.now]).toEqual([
      addressesOf(lease),
      'active',
      true,
    ]);
    await rig.engine.release(lease);
    await rig.run(45 * DAY);
    expect(node.managed).toEqual([]);
  });

  it('are marked, reported and not renewed when their prefix is withdrawn', async () => {
    const { rig, node } = await alone(wants(256));
    await rig.run(ROUND);
    const lease = await rig.request();
    expect(() => node.masc.release(parsePrefix('239.192.0.0/24'))).toThrow('it has leases');
    node.masc.release(parsePrefix('239.192.0.0/24'), true);
    expect(rig.saw('lost')).toEqual([{ kind: 'lost', lease }]);
    await rig.start();
    expect(rig.engine.stateOf(lease)).toBe('lost');
    await expect(rig.engine.renew(lease, {})).rejects.toMatchObject({ fault: 'lost' });
  });

  it('are suspended in a clash, and then go on for the winner and are lost for the loser', async () => {
    const { lab, a, b } = siblings({ demand: [{ prefix: '239.192.0.0/24' }] });
    lab.cut(a, b);
    a.start();
    lab.run(HOUR);
    b.start();
    lab.run(ROUND);
    const rigs = await Promise.all([a, b].map((node) => LeaseRig.open({ lab, node })));
    const leases = await Promise.all(rigs.map((rig) => rig.request()));
    const suspended = [];
    const { onEvent } = a;
    a.onEvent = (event) => {
      onEvent(event);
      suspended.push(rigs[0].engine.stranded.suspended);
    };
    lab.heal(a, b);
    await rigs[0].run(HOUR);
    expect(suspended).toContain(1);
    expect(rigs.map(({ engine }) => engine.stranded)).toEqual([
      { lost: 0, suspended: 0 },
      { lost: 1, suspended: 0 },
    ]);
    expect(rigs.map((rig) => rig.events.map(({ kind }) => kind))).toEqual([
      ['granted', 'suspended'],
      ['granted', 'suspended', 'lost'],
    ]);
    expect(rigs.map((rig, index) => rig.engine.stateOf(leases[index]))).toEqual(['active', 'lost']);
  });
});
