// The lease server under a supplier whose word the test sets. outages.test.ts has the same with real nodes.
import { describe, expect, it } from 'vitest';
import { prefixesOf } from '../../src/address/range.js';
import { parseAddress, parsePrefix, parseRange } from '../../src/address/text.js';
import { NO_OUTLOOK } from '../../src/leases/settings.js';
import { choose } from '../../src/nmos/choice.js';
import { DAY, HOUR } from '../../src/time/duration.js';
import { addressesOf, LeaseRig } from './rig.js';

const OWN = '239.192.1.0/24';

/** `tell` takes prefixes as text: `local`, and any list of the outlook. */
async function open(first = {}, settings = {}) {
  let supply = {};
  const rig = new LeaseRig({
    supplier: { space: () => supply, whySuspended: () => 'is being claimed again: no parent answers' },
    ...settings,
  });
  rig.tell = ({ local = [], ...lists }) => {
    const now = rig.time.clock().wall();
    const times = { since: now, expires: now + 30 * DAY, deprecated: false };
    const outlook = Object.entries(lists).map(([key, texts]) => [key, texts.map(parsePrefix)]);
    supply = {
      local: local.map((text) => ({ ...parsePrefix(text), ...times })),
      suspended: [],
      outlook: { ...NO_OUTLOOK, ...Object.fromEntries(outlook) },
    };
    rig.engine?.spaceChanged();
  };
  rig.tell(first);
  return rig.start();
}

const at = (...texts) => ({ addresses: texts.map(parseAddress) });
const adopt = (rig, text) =>
  rig.engine.adopt([{ line: 1, name: text, address: parseAddress(text), labels: {} }], {
    newId: () => 'ff',
    by: 'test',
  });

describe('a kept lease whose prefix has run out', () => {
  it('is suspended, says what it waits for, and is renewed as soon as the prefix is back', async () => {
    const rig = await open({ local: [OWN] });
    const lease = await rig.request({ name: 'cam', keep: true });
    rig.tell({ awaited: [OWN] });
    await rig.run(35 * DAY);
    expect([rig.engine.stateOf(lease), rig.engine.stranded]).toEqual([
      'suspended',
      { lost: 0, suspended: 1 },
    ]);
    expect(rig.troubles).toEqual({
      'leases-suspended': expect.stringMatching(/239.192.1.0 .*no parent answers/),
    });
    await expect(rig.engine.renew(lease, {})).rejects.toThrow(/suspended.*no parent answers/);

    rig.tell({ local: [OWN] });
    await rig.run(0.01, 2);
    expect(rig.engine.named('cam').expires).toBeGreaterThan(rig.now + 29 * DAY);
    expect([rig.events.map(({ kind }) => kind), rig.troubles]).toEqual([
      ['granted', 'suspended', 'renewed'],
      {},
    ]);
  });

  it('is renewed as soon as a range brings its space back', async () => {
    const rig = await open({}, { ranges: [OWN] });
    await rig.request({ name: 'cam', keep: true });
    rig.engine.reconfigure({ ...rig.settings, ranges: [] });
    await rig.run(35 * DAY);
    rig.engine.reconfigure(rig.settings);
    await rig.run(0.01, 2);
    expect(rig.engine.named('cam').expires).toBeGreaterThan(rig.now + 29 * DAY);
  });

  it('is lost once it is abandoned or excluded, and suspended again if that is undone', async () => {
    const rig = await open({ local: [OWN] });
    const lease = await rig.request({ keep: true });
    rig.tell({ awaited: [OWN] });
    rig.tell({ awaited: [OWN], abandoned: ['239.192.1.0/32'] });
    expect(rig.engine.stranded).toEqual({ lost: 1, suspended: 0 });
    await expect(rig.engine.renew(lease, {})).rejects.toThrow('release it');
    rig.tell({ awaited: [OWN] });
    rig.engine.reconfigure({ ...rig.settings, exclude: [parsePrefix(OWN)] });
    expect(rig.events.map(({ kind }) => kind)).toEqual(['granted', 'suspended', 'lost', 'suspended', 'lost']);
  });
});

describe('a node whose leases may be missing', () => {
  const doubt = { local: [OWN], untrusted: [OWN] };

  it('chooses nothing from its old space, but takes what an operator names', async () => {
    const rig = await open(doubt, { ranges: ['239.1.1.0/24'] });
    await expect(rig.request()).rejects.toThrow(/no fresh space.*mascctl trust leases/);
    await expect(rig.request({ client: '192.0.2.9', ...at('239.1.1.5') })).rejects.toThrow('missing');
    const lease = await rig.request(at('239.192.1.5', '239.1.1.5'));
    await rig.engine.renew(lease, {});
    expect((await adopt(rig, '239.1.1.6')).granted).toBe(1);
    expect(rig.troubles).toEqual({
      'leases-untrusted': expect.stringMatching(/no fresh space.*trust leases/),
    });
    rig.tell({ local: [OWN] });
    expect([await rig.take(), rig.troubles]).toEqual([['239.1.1.0'], {}]);
  });

  it('takes back an offer that was made before the doubt', async () => {
    const rig = await open({ local: [OWN] });
    const request = { id: '0a', family: 4, client: '192.0.2.9' };
    rig.engine.offer(request, 60);
    rig.tell(doubt);
    await expect(rig.engine.request(request)).rejects.toThrow('no fresh space');
  });

  it('chooses from the fresh half of a prefix that has doubled, unless its ranges cover that', async () => {
    const doubled = { ...doubt, local: ['239.192.0.0/23'] };
    expect(await (await open(doubled)).take()).toEqual(['239.192.0.0']);
    await expect((await open(doubled, { ranges: ['239.0.0.0/8'] })).request()).rejects.toThrow(
      'no fresh space',
    );
  });

  it('gives an NMOS sender no old group, even where the device allows only such', async () => {
    const rig = await open(doubt);
    const need = {
      id: '0b',
      family: 4,
      constraint: { among: [parseAddress('239.192.1.7')] },
      isUsed: () => false,
    };
    const chosen = () =>
      rig.engine.transact((transaction) => choose({ leases: rig.engine }, transaction, need), false);
    await expect(chosen()).rejects.toThrow('no free group');
    rig.tell({ local: [OWN] });
    expect(addressesOf(await chosen())).toEqual(['239.192.1.7']);
  });

  it('asks MASC for fresh space only once a request needs it', async () => {
    const rig = await open(doubt);
    rig.supplier.claimable = ([range]) => prefixesOf(range)[0];
    await rig.request(at('239.192.1.5'));
    const total = () => rig.engine.usage.report().reduce((sum, { used, waiting }) => sum + used + waiting, 0);
    expect(total()).toBe(1);
    await expect(rig.request()).rejects.toThrow('no fresh space, and MASC is asked for more');
    expect(total()).toBe(257);
  });
});

describe('ranges that overlap a pool', () => {
  const pools = ['239.20.0.0/16'];

  it('keep their leases, and give nothing new by any way except in a held prefix', async () => {
    const rig = await open({}, { ranges: ['239.20.1.0/24', '239.20.2.0/24'] });
    const lease = await rig.request({ time: HOUR });
    rig.tell({ pools });
    expect(rig.engine.stateOf(await rig.engine.renew(lease, {}))).toBe('active');
    await expect(rig.request()).rejects.toThrow('overlaps a MASC pool');
    await expect(rig.request(at('239.20.2.9'))).rejects.toThrow('is in a MASC pool');
    expect(await adopt(rig, '239.20.2.9')).toMatchObject({
      granted: 0,
      outside: [parseAddress('239.20.2.9')],
    });
    expect(rig.troubles['ranges-in-pool']).toMatch(/239.20.1.0-239.20.1.255.*is claiming/);
    rig.tell({ pools, local: ['239.20.1.0/24'] });
    expect(await rig.take()).toEqual(['239.20.1.1']);
    expect(rig.troubles['ranges-in-pool']).toMatch('No lease depends');
  });

  it('go on giving what lies outside it, and lose a lease to a rival', async () => {
    const rig = await open({}, { ranges: ['239.20.1.0-239.21.1.255'] });
    const lease = await rig.request({ keep: true });
    rig.tell({ pools, abandoned: ['239.20.1.0/24'] });
    expect([rig.saw('lost'), await rig.take()]).toEqual([[{ kind: 'lost', lease }], ['239.21.0.0']]);
  });
});

describe('trouble that is certain', () => {
  it('is a kept lease in space that will not be renewed, and no other lease there', async () => {
    const rig = await open({ local: [OWN], ending: [OWN] });
    await rig.request();
    expect(rig.troubles).toEqual({});
    const lease = await rig.request({ name: 'cam', keep: true });
    expect(rig.troubles).toEqual({
      'leases-ending': expect.stringMatching(/"cam" on 239.192.1.1.*239.192.1.0\/24/),
    });
    await rig.engine.release(lease);
    expect(rig.troubles).toEqual({});
  });

  it('is a node with leases that may not lease', async () => {
    const rig = await open({ local: [OWN] });
    const lease = await rig.request();
    rig.engine.reconfigure({ ...rig.settings, disabled: 'it is unsafe' });
    expect(rig.troubles).toEqual({ 'leasing-disabled': expect.stringContaining('it is unsafe') });
    await rig.engine.release(lease);
    expect(rig.troubles).toEqual({});
  });

  it('is a refusal for want of room, until there is room', async () => {
    // The first two addresses are flooded, so they are no room.
    const rig = await open({}, { ranges: ['239.0.0.254-239.0.1.3'] });
    const leases = [await rig.request({ count: 3 }), await rig.request()];
    expect(rig.troubles).toEqual({});
    await rig.request({ count: 2 }).catch(() => {});
    await rig.engine.release(leases[1]);
    expect(rig.troubles).toEqual({ 'leases-full': expect.stringContaining('IPv4') });
    await rig.engine.release(leases[0]);
    expect(rig.troubles).toEqual({});

    await rig.request({ count: 4 });
    await rig.request().catch(() => {});
    await rig.run(DAY);
    expect(Object.keys(rig.troubles)).toEqual(['leases-full']);
    rig.engine.reconfigure({ ...rig.settings, ranges: [parseRange('239.0.1.0/29')] });
    expect(rig.troubles).toEqual({});
  });

  it('is not a mistyped range, nor for long one request that was too large', async () => {
    const rig = await open({}, { ranges: ['239.1.1.0/28'] });
    await rig.request({ within: parseRange('239.2.1.0/24') }).catch(() => {});
    expect(rig.troubles).toEqual({});
    await rig.request({ count: 100 }).catch(() => {});
    expect(Object.keys(rig.troubles)).toEqual(['leases-full']);
    await rig.run(HOUR + 1);
    expect(rig.troubles).toEqual({});
  });
});
