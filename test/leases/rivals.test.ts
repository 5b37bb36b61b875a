import { describe, expect, it } from 'vitest';
import { HOUR, Lab, POOL, ROUND } from '../masc/lab.js';
import { family, wants } from '../masc/topologies.js';
import { addressesOf, LeaseRig, MemoryStore } from './rig.js';

function open(lab, node, { identity, ...settings } = {}) {
  const rig = new LeaseRig({ lab, node, ...settings });
  rig.store = Object.assign(new MemoryStore(), { identity, isShared: identity !== undefined });
  return rig.start();
}

/** Asks from the newcomer's first moment on, and returns what it was given. */
async function pester(rig) {
  const given = [];
  for (let wait = 0.001; wait < HOUR; wait *= 1.5) {
    given.push(...(await rig.take().catch(() => [])));
    await rig.run(wait, 1);
  }
  return given;
}

/** A server with a lease, and a second node of its domain that has just started. */
async function pair(first, second) {
  const lab = new Lab();
  const [a, b] = [1, 1].map((domain) => lab.add(domain, { pools: [POOL], ...wants(256) }));
  lab.link(a, 'internal', b);
  a.start();
  lab.run(2 * ROUND);
  const old = await open(lab, a, first);
  const lease = await old.request({ name: 'cam' });
  b.start();
  return { old, lease, fresh: await open(lab, b, second), nodes: [a, b] };
}

const share = (index, ...shares) => ({ shares, share: { index, count: shares.length } });

describe('a second server of the domain', () => {
  it.each([
    ['leases.shares', share(0, 1, 2), share(0, 2, 3)],
    ['leases.database', { identity: 'one' }, { identity: 'another' }],
    ['leases.database', { identity: 'one' }, share(0, 2, 3)],
  ])('with another %s leases nothing, and the first goes on (%#)', async (key, first, second) => {
    const { old, fresh, lease } = await pair(first, second);
    expect(await pester(fresh)).toEqual([]);
    await expect(fresh.request()).rejects.toMatchObject({
      fault: 'obstacle',
      message: expect.stringContaining(key),
    });
    expect(await old.take()).not.toEqual(addressesOf(lease));
  });

  it('with the same shares leases other addresses', async () => {
    const { old, fresh, nodes } = await pair(share(0, 1, 2), share(1, 1, 2));
    const given = await pester(fresh);
    expect(given.length).toBeGreaterThan(0);
    expect(given).not.toContain((await old.take({ name: 'cam' }))[0]);
    expect(nodes.flatMap((node) => node.masc.problems())).toEqual([]);
  });

  it('that has leases too stops new ones on both, while names keep their addresses', async () => {
    const { old, fresh, lease } = await pair(share(0, 1, 2), {
      ...share(0, 2, 3),
      ranges: ['239.10.1.0/24'],
    });
    fresh.store.leases.set('aa', { ...lease, id: 'aa', addresses: [0xef0a0101] });
    await fresh.start();
    await fresh.run(HOUR);
    for (const rig of [old, fresh]) await expect(rig.request()).rejects.toMatchObject({ fault: 'obstacle' });
    expect(await old.take({ name: 'cam' })).toEqual(addressesOf(lease));
  });
});

it('a node with a copied config leases nothing, and the original goes on', async () => {
  const { lab, parent, child } = family([wants(256)]);
  const copy = lab.add(10, { ...wants(256), node: child.address });
  lab.link(parent, 'parent', copy);
  for (const node of [parent, child]) node.start();
  lab.run(3 * ROUND);
  const original = await open(lab, child);
  const addresses = await original.take();
  copy.start();
  const rig = await open(lab, copy);
  expect(await pester(rig)).toEqual([]);
  await expect(rig.request()).rejects.toThrow("has this node's identity");
  expect(await original.take()).not.toEqual(addresses);
});

it('a server tells nothing of itself until it can lease', async () => {
  const rigs = [new LeaseRig({ disabled: 'not safe' }), new LeaseRig(), new LeaseRig()];
  rigs[1].store.transact = () => Promise.reject(new Error('down'));
  for (const rig of rigs) await rig.start();
  expect(rigs.map(({ engine }) => engine.usage.server())).toEqual([
    undefined,
    undefined,
    { shares: 0, database: 0, hasLeases: false },
  ]);
});
