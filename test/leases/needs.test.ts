import { describe, expect, it } from 'vitest';
import { covers, prefixAt } from '../../src/address/prefix.js';
import { aggregate } from '../../src/address/prefix-set.js';
import { contains } from '../../src/address/range.js';
import { formatPrefix, parseAddress, parsePrefix, parseRange } from '../../src/address/text.js';
import { seededRandom } from '../../src/time/random.js';
import { checkInvariants } from './invariants.js';
import { LeaseRig } from './rig.js';

const needed = (rig, prefixes, limit = 100) =>
  rig.engine.usage.neededIn(prefixes.map(parsePrefix), limit).map(formatPrefix);

describe('the addresses that leases need', () => {
  it('are those of kept leases, and of any lease in the ranges, less what is excluded', async () => {
    const rig = await LeaseRig.open({ ranges: ['239.1.1.0-239.1.4.255', 'ff18::8000:0/112'] });
    await rig.request({ count: 512, keep: true });
    await rig.request({ count: 2, time: 60 });
    await rig.request({ family: 6, keep: true });
    const all = ['239.0.0.0/8', 'ff18::/16'];
    expect(needed(rig, all)).toEqual(['239.1.1.0/24', '239.1.2.0/24', '239.1.3.0/31', 'ff18::8000:0/128']);
    expect([needed(rig, all, 1), needed(rig, ['239.1.2.4/30']), needed(rig, [])]).toEqual([
      ['239.1.1.0/24'],
      ['239.1.2.4/30'],
      [],
    ]);
    rig.engine.reconfigure({ ...rig.settings, ranges: [], exclude: [parsePrefix('239.1.1.0/25')] });
    expect(needed(rig, all)).toEqual(['239.1.1.128/25', '239.1.2.0/24', 'ff18::8000:0/128']);
  });

  it('follow every grant, release, expiry and change of keeping', async () => {
    const random = seededRandom(21);
    const pick = (items) => items[Math.floor(random() * items.length)];
    const rig = await LeaseRig.open({ ranges: ['239.1.4.0/22'] });
    const narrow = { ...rig.settings, ranges: [parseRange('239.1.5.0/24')] };
    const questions = ['239.0.0.0/8', '239.1.5.0/24', '239.1.6.0/26'].map(parsePrefix);
    for (let step = 0; step < 300; step++) {
      const name = `lease ${Math.floor(random() * 60)}`;
      const addresses = [parseAddress('239.1.4.0') + Math.floor(random() * 1024)];
      if (step === 150) rig.engine.reconfigure(narrow);
      await pick([
        () => rig.request({ name, addresses, keep: random() < 0.5, time: 300 }),
        () => rig.request({ name, count: 20, keep: true }),
        () => rig.request({ name, keep: random() < 0.5 }),
        () => rig.engine.release({ name }),
        () => rig.run(60, 2),
      ])().catch(() => {});
      await checkInvariants(rig);
      const { ranges } = step < 150 ? rig.settings : narrow;
      const wanted = (await rig.engine.held()).flatMap(({ keep, addresses }) =>
        addresses
          .filter((address) => keep || contains(ranges[0], address))
          .map((address) => prefixAt(address)),
      );
      for (const asked of questions)
        expect(rig.engine.usage.neededIn([asked], 1000)).toEqual(
          aggregate(wanted.filter((prefix) => covers(asked, prefix))),
        );
    }
  });
});

describe('where leases could be missing', () => {
  it.for([
    ['prefixes', {}],
    ['anywhere', { ranges: ['239.1.1.0/24'] }],
    ['nowhere', { ranges: ['239.1.1.0/24'], disabled: 'it is unsafe' }],
  ])('is %s with %j', async ([exposure, settings]) => {
    expect((await LeaseRig.open(settings)).engine.usage.exposure()).toBe(exposure);
  });

  it('is nowhere with a database that was in use before this start', async () => {
    const rig = new LeaseRig({ ranges: ['239.1.1.0/24'] });
    rig.store.isShared = true;
    await rig.start();
    await rig.engine.release(await rig.request());
    expect(rig.engine.usage.exposure()).toBe('anywhere');
    await rig.start();
    expect(rig.engine.usage.exposure()).toBe('nowhere');
  });
});
