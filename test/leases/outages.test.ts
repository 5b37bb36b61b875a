// What the holder of a lease sees through long outages and operators' mistakes, on whole nodes in virtual time.
import { describe, expect, it } from 'vitest';
import { parseAddress } from '../../src/address/text.js';
import { DAY, HOUR, Lab, MINUTE, POOL, ROUND } from '../masc/lab.js';
import { family, size, wants } from '../masc/topologies.js';
import { addressesOf, LeaseRig } from './rig.js';

const CONFIRM = { 'win-by': 'confirmation' };
const PARENT = { ...CONFIRM, ...wants(4096, { for: 'children' }) };
const CHILD = { ...CONFIRM, ...wants(256) };

/** A parent and a child, which has the kept lease "cam". */
async function plant() {
  const { lab, parent, child } = family([CHILD], PARENT);
  lab.start().run(HOUR);
  const rig = await LeaseRig.open({ lab, node: child });
  await rig.run(HOUR);
  return { lab, parent, child, rig, lease: await rig.request({ name: 'cam', keep: true }) };
}

/** Its state, and whether its end lies ahead. */
function standing(rig, name = 'cam') {
  const lease = rig.engine.named(name);
  return [rig.engine.stateOf(lease), lease.expires > rig.now];
}

/** Runs until the condition holds, and no more than `step` longer. */
async function until(rig, isMet, step = 1, limit = 2 * HOUR) {
  for (let waited = 0; !isMet(); waited += step) {
    if (waited > limit) throw new Error(`never happened: ${isMet}; ${JSON.stringify(rig.troubles)}`);
    await rig.run(step, 1);
  }
}

function reload(node, changes = {}) {
  Object.assign(node.config, changes);
  node.machine.settings = node.settings;
  node.masc.reconfigure(node.settings);
}

describe('a kept lease', () => {
  it('is suspended after 35 days off, and is renewed the moment that its prefix is won back', async () => {
    const { lab, parent, child, rig, lease } = await plant();
    rig.crash();
    lab.run(35 * DAY);
    lab.cut(parent, child);
    child.start();
    await rig.start();
    await rig.run(HOUR);
    expect(rig.troubles['leases-suspended']).toMatch('the clock is in doubt');
    child.masc.trustClock();
    await rig.run(MINUTE);
    expect(standing(rig)).toEqual(['suspended', false]);
    expect(rig.troubles['leases-suspended']).toMatch(/being claimed again: .*parent/);

    lab.heal(parent, child);
    await until(rig, () => standing(rig)[0] === 'active');
    await rig.run(0.01, 2);
    expect([standing(rig), rig.troubles, rig.saw('lost')]).toEqual([['active', true], {}, []]);
    expect(await rig.take({ name: 'cam' })).toEqual(addressesOf(lease));
  });

  it('is a problem as soon as the pool above it is mistyped, and no longer once that is mended', async () => {
    const { parent, rig } = await plant();
    reload(parent, { pools: ['239.196.0.0/14'] });
    await until(rig, () => rig.troubles['leases-ending'] !== undefined, MINUTE);
    expect([standing(rig), rig.troubles['leases-ending']]).toEqual([
      ['active', true],
      expect.stringMatching('"cam"'),
    ]);
    reload(parent, { pools: [POOL] });
    await rig.run(DAY);
    expect(rig.troubles).toEqual({});
    await rig.run(60 * DAY, 120);
    expect([standing(rig), rig.saw('lost'), rig.saw('suspended')]).toEqual([['active', true], [], []]);
  });
});

describe('a site that has lost its disk', () => {
  it('grants no group that is on air, claims fresh space, and uses the old again once it is trusted', async () => {
    const { child, rig, lease } = await plant();
    const [old] = child.sets.local;
    const isOld = (address) => address >= old.address && address < old.address + 256;
    rig.crash(true);
    child.start();
    await rig.start();
    await rig.run(HOUR);
    expect([Object.keys(rig.troubles), size(child)]).toEqual([['leases-untrusted'], 256]);

    const asked = rig.request({ name: 'new' }).catch((error) => error);
    await rig.run(10);
    expect((await asked).addresses?.map(isOld)).toEqual([false]);
    await rig.request({ name: 'cam', keep: true, addresses: lease.addresses });
    await rig.run(40 * DAY, 80);
    expect([standing(rig), size(child) <= 1024]).toEqual([['active', true], true]);

    child.masc.trustLeases();
    expect(rig.troubles).toEqual({});
    const within = { first: old.address, last: old.address + 255 };
    expect((await rig.request({ within })).addresses).toEqual([lease.addresses[0] + 1]);
  });
});

describe('leases.ranges inside a pool', () => {
  it('give one address to no two children, and the first keeps what it had', async () => {
    const { lab, parent, kids } = family([CONFIRM, CONFIRM], { ...PARENT, pools: ['239.20.0.0/16'] });
    const ranges = ['239.20.0.0/24'];
    lab.cut(parent, kids[0]);
    lab.start().run(HOUR);
    const [first, second] = await Promise.all(kids.map((node) => LeaseRig.open({ lab, node, ranges })));
    await first.run(HOUR);
    expect(await first.take({ name: 'cam', keep: true })).toEqual(['239.20.0.0']);
    const given = { addresses: [parseAddress('239.20.0.0')] };
    await expect(second.request(given)).rejects.toThrow('is in a MASC pool');

    lab.heal(parent, kids[0]);
    await first.run(HOUR);
    for (const rig of [first, second])
      expect(rig.troubles).toEqual({ 'ranges-in-pool': expect.stringMatching('No lease') });
    const asked = second.take();
    await second.run(10);
    expect([await asked, standing(first)]).toEqual([
      [expect.not.stringMatching(/\.20\.0\.0$/)],
      ['active', true],
    ]);
  });

  it('leave an address that two children had granted with just one of them', async () => {
    const { lab, parent, kids } = family([CONFIRM, CONFIRM], { ...PARENT, pools: ['239.20.0.0/16'] });
    for (const kid of kids) lab.cut(parent, kid);
    lab.start().run(HOUR);
    const rigs = await Promise.all(
      kids.map((node) => LeaseRig.open({ lab, node, ranges: ['239.20.0.0/24'] })),
    );
    await rigs[0].run(HOUR);
    for (const rig of rigs) await rig.request({ name: 'cam', keep: true });
    for (const kid of kids) lab.heal(parent, kid);
    await rigs[0].run(DAY);
    expect(rigs.map((rig) => standing(rig)[0]).sort()).toEqual(['active', 'lost']);
  });

  it.for(['joins a parent', 'becomes one'])(
    'let a site that began alone keep its groups when it %s',
    async (way) => {
      const lab = new Lab();
      const site = lab.add(2, CONFIRM);
      site.start();
      const rig = await LeaseRig.open({ lab, node: site, ranges: ['239.0.0.0/8'] });
      const addresses = ['239.192.0.7', '239.193.4.1', '239.1.1.1'].map(parseAddress);
      await rig.request({ name: 'cam', keep: true, addresses });
      const other = lab.add(1, way === 'joins a parent' ? { ...PARENT, pools: [POOL] } : CHILD);
      lab.link(other, way === 'joins a parent' ? 'parent' : 'child', site);
      reload(site, way === 'joins a parent' ? {} : { ...PARENT, pools: [POOL] });
      other.start();
      await rig.run(DAY, 100);
      expect(rig.troubles).toEqual({ 'ranges-in-pool': expect.stringMatching('No lease') });
      rig.engine.reconfigure({ ...rig.settings, ranges: [{ first: addresses[2], last: addresses[2] }] });
      await rig.run(70 * DAY, 140);
      expect([standing(rig), rig.troubles, rig.saw('lost'), rig.saw('suspended')]).toEqual([
        ['active', true],
        {},
        [],
        [],
      ]);
    },
  );
});

describe('a node with leases that is given an internal peer', () => {
  it('goes on leasing alone with a share of its own, and keeps its prefix', async () => {
    const lab = new Lab();
    const [a, b] = [1, 1].map((domain) => lab.add(domain, { pools: [POOL] }));
    a.start();
    const rig = await LeaseRig.open({ lab, node: a });
    await rig.request().catch(() => {});
    await rig.run(ROUND);
    await rig.request({ name: 'cam', keep: true });
    lab.link(a, 'internal', b);
    reload(a);
    b.start();
    const disabled = 'this domain has several nodes';
    const second = await LeaseRig.open({ lab, node: b, disabled });
    rig.engine.reconfigure({ ...rig.settings, disabled });
    await rig.run(HOUR);
    expect([Object.keys(rig.troubles), second.troubles]).toEqual([['leasing-disabled'], {}]);

    rig.engine.reconfigure({ ...rig.settings, shares: [parseAddress(a.address)] });
    await rig.run(70 * DAY, 140);
    expect([standing(rig), rig.troubles, a.masc.problems(), b.masc.problems()]).toEqual([
      ['active', true],
      {},
      [],
      [],
    ]);
    expect(await rig.take()).toHaveLength(1);
  });
});
