import { describe, expect, test, vi } from 'vitest';
import { formatAddress, parseAddress, parsePrefix } from '../../src/address/text.js';
import { DETAIL_LIMITS, detailsOf } from '../../src/leases/details.js';
import { place } from '../../src/leases/import/place.js';
import { LeaseError } from '../../src/leases/lease.js';
import { NO_OUTLOOK } from '../../src/leases/settings.js';
import { checkInvariants } from './invariants.js';
import { addressesOf, LeaseRig } from './rig.js';

const open = (settings) => LeaseRig.open({ ranges: ['239.0.0.0/8'], ...settings });

/** Each line is `[name, 'group[:port] ...', labels]`. */
const rowsOf = (lines) =>
  lines.flatMap(([name, groups, labels = {}], index) =>
    groups.split(' ').map((text) => {
      const [group, port] = text.startsWith('ff') ? [text] : text.split(':');
      return { line: index + 1, name, address: parseAddress(group), port: port && Number(port), labels };
    }),
  );
const adopt = (rig, lines, options) =>
  rig.engine.adopt(rowsOf(lines), { by: 'test', newId: () => `aa${++rig.ids}`, ...options });
const stored = (rig) => [...rig.store.leases.values()];
const textOf = ({ name, address, port }) => `${name} ${formatAddress(address)}${port ? `:${port}` : ''}`;
const streamsOf = (rig, name) => detailsOf(rig.engine.named(name)).streams.map(textOf);
const group = (index) => `239.1.${index >> 8}.${index & 255}`;

async function expectNoChange(rig, lines, options) {
  const traces = () => [rig.store.transactions, rig.store.entries.length, rig.events.length];
  const before = traces();
  const { fates } = await adopt(rig, lines, options);
  expect(fates.filter((fate) => fate === 'added' || fate === 'updated')).toEqual([]);
  expect(traces()).toEqual(before);
  return fates;
}

const PLAN = [
  ['Unit 1', '239.1.0.1:1', { site: 'A', room: '1' }],
  ['Unit 2', '239.1.0.1:2', { site: 'A' }],
  ['Cam', '239.2.0.1:5 239.3.0.1:5'],
  ['Unit 2', '239.1.0.2:2', { site: 'A' }],
  [undefined, '239.4.0.1 239.5.0.1'],
  [undefined, '239.2.0.1:6'],
];

describe('a first import', () => {
  test('makes one kept lease of what hangs together, with the labels that all its streams share', async () => {
    const rig = await open();
    expect(await adopt(rig, PLAN)).toMatchObject({ isSaved: true, granted: 3, edited: 0, refused: [] });
    expect(stored(rig).map((lease) => [lease.name, addressesOf(lease), detailsOf(lease).labels])).toEqual([
      ['Unit 1', ['239.1.0.1', '239.1.0.2'], { site: 'A' }],
      ['Cam', ['239.2.0.1', '239.3.0.1'], {}],
      [undefined, ['239.4.0.1', '239.5.0.1'], {}],
    ]);
    expect(streamsOf(rig, 'Unit 1')).toEqual([
      'Unit 1 239.1.0.1:1',
      'Unit 2 239.1.0.1:2',
      'Unit 2 239.1.0.2:2',
    ]);
    expect(rig.store.entries.map(({ action, by }) => `${action} ${by}`)).toEqual(
      Array(3).fill('granted test'),
    );
    await rig.run(3 * rig.settings.maxTime);
    expect((await rig.engine.list()).filter(({ expires }) => expires > rig.now)).toHaveLength(3);
  });

  test('passes max-addresses, and goes on in a second lease only past the limit on streams or in another family', async () => {
    const rig = await open({ ranges: ['239.0.0.0/8', 'ff3e::8000:0/112'] });
    const lines = Array.from({ length: DETAIL_LIMITS.streams + 5 }, (_, index) => ['spare', group(index)]);
    lines.push(['spare', 'ff3e::8000:1']);
    expect((await adopt(rig, lines)).refused).toEqual([]);
    expect(stored(rig).map(({ name, addresses }) => [name, addresses.length])).toEqual([
      ['spare', DETAIL_LIMITS.streams],
      ['spare (2)', 5],
      ['spare (3)', 1],
    ]);
    expect(streamsOf(rig, 'spare (3)')).toEqual(['spare ff3e::8000:1']);
    expect(await expectNoChange(rig, lines)).not.toContain('refused');
  });

  test('warns alike in a dry run, which changes nothing', async () => {
    const rig = await open();
    const lines = [...PLAN, ['cam', '239.130.0.1']];
    const dry = await adopt(rig, lines, { dryRun: true });
    expect([stored(rig), await rig.engine.list(), rig.events]).toEqual([[], [], []]);
    expect(dry.warnings.join()).toMatch(/share the Ethernet address.*only by case/);
    expect(await adopt(rig, lines)).toEqual({ ...dry, isSaved: true });
  });
});

describe('a later import', () => {
  test('changes nothing, also after renamings and a restart', async () => {
    const rig = await open();
    await adopt(rig, PLAN);
    for (const name of ['first', 'second'])
      for (const { id } of stored(rig)) await rig.engine.edit({ id }, { name: `${name} ${id}` });
    await rig.start();
    expect(streamsOf(rig, 'second aa1')[0]).toBe('second aa1 239.1.0.1:1');
    expect(new Set(await expectNoChange(rig, PLAN))).toEqual(new Set(['unchanged']));
  });

  test('adds streams, groups and labels to the leases that it made, and takes nothing away', async () => {
    const rig = await open();
    await adopt(rig, PLAN);
    await rig.engine.edit({ name: 'Unit 1' }, { name: 'Feed', labels: { owner: 'Ann' } });
    const { fates, granted, edited } = await adopt(rig, [
      ['Unit 1', '239.1.0.1:1', { room: '2' }],
      ['Unit 1', '239.1.0.9:1', { site: 'B' }],
      ['Cam', '239.6.0.1:5'],
    ]);
    expect({ fates, granted, edited }).toEqual({
      fates: ['updated', 'added', 'added'],
      granted: 0,
      edited: 2,
    });
    const { labels, streams } = detailsOf(rig.engine.named('Feed'));
    expect(labels).toEqual({ owner: 'Ann' });
    expect(streams.map((stream) => [textOf(stream), stream.labels])).toEqual([
      ['Feed 239.1.0.1:1', { owner: 'Ann', site: 'A', room: '2' }],
      ['Unit 2 239.1.0.1:2', { owner: 'Ann', site: 'A' }],
      ['Unit 2 239.1.0.2:2', { owner: 'Ann', site: 'A' }],
      ['Feed 239.1.0.9:1', { owner: 'Ann', site: 'B' }],
    ]);
    expect(addressesOf(rig.engine.named('Cam'))).toEqual(['239.2.0.1', '239.3.0.1', '239.6.0.1']);
  });

  test('fills in and keeps a lease that was made by hand, and warns of one that it leaves to expire', async () => {
    const rig = await open();
    for (const [index, name] of ['a', 'b', undefined].entries())
      await rig.request({ name, addresses: [parseAddress(group(index))], time: 60 });
    const { warnings, refused } = await adopt(rig, [
      ['a', '239.1.0.0:5004'],
      ['b', '239.1.0.1'],
      [undefined, '239.1.0.2'],
    ]);
    expect(refused).toEqual([]);
    expect(warnings).toEqual([
      expect.stringMatching(/"b" and 1 more .* will expire/),
      expect.stringMatching(/^The lease "a" .* will be kept/),
    ]);
    await rig.run(120);
    expect(stored(rig)).toHaveLength(1);
    expect(streamsOf(rig, 'a')).toEqual(['a 239.1.0.0:5004']);
  });

  test('of any file loses no stream, holds every row that it does not refuse, and is the last to change anything', async () => {
    let seed = 1;
    const pick = (count) => {
      seed = (seed * 48_271) % 2_147_483_647;
      return seed % count;
    };
    const line = () => [
      pick(6) === 0 ? undefined : `n${pick(12)}`,
      Array.from({ length: 1 + pick(2) }, () => `${group(pick(24))}:${1 + pick(2)}`).join(' '),
      Object.fromEntries(Array.from({ length: pick(3) }, () => [['a', '__proto__'][pick(2)], `${pick(2)}`])),
    ];
    const all = (rig) => stored(rig).flatMap((lease) => detailsOf(lease).streams);
    for (let round = 0; round < 40; round++) {
      const rig = await open();
      for (let file = 0; file < 4; file++) {
        const [lines, before] = [Array.from({ length: 1 + pick(10) }, line), all(rig).map(textOf)];
        const { fates } = await adopt(rig, lines, { partial: true });
        await checkInvariants(rig);
        if (file === 0) expect(fates).not.toContain('refused');
        expect(all(rig).map(textOf)).toEqual(expect.arrayContaining(before));
        const holds = (row) => (stream) =>
          textOf(stream) === textOf({ ...row, name: row.name ?? stream.name }) &&
          Object.entries(row.labels).every(([key, value]) => stream.labels[key] === value);
        const missing = rowsOf(lines).filter(
          (row, at) => fates[at] !== 'refused' && !all(rig).some(holds(row)),
        );
        expect(missing).toEqual([]);
        const groups = stored(rig).flatMap(addressesOf);
        expect(new Set(groups).size).toBe(groups.length);
        await expectNoChange(rig, lines, { partial: true });
      }
    }
  });
});

describe('a line is refused whole', () => {
  test('with the holder or the cause, and fails the import unless that is partial', async () => {
    const rig = await open({ exclude: [parsePrefix('239.9.0.0/16')], share: { index: 0, count: 2 } });
    const at = (text) => ({ addresses: [parseAddress(text)] });
    await rig.request({ name: 'theirs', ...at('239.1.0.1') });
    await rig.request({ client: '192.0.2.7', ...at('239.1.0.2') });
    const { id } = await rig.request(at('239.1.0.3'));
    rig.engine.offer({ id: 'ff', family: 4, client: '192.0.2.8', ...at('239.1.0.4') }, 60);
    const causes = {
      '239.1.0.1': 'is leased to "theirs"',
      '239.1.0.2': 'is leased to the MADCAP client 192.0.2.7',
      '239.1.0.3': `is in the lease ${id}`,
      '239.1.0.4': 'is on offer to the MADCAP client 192.0.2.8',
      '239.1.0.16': "is in another server's share",
      '239.9.0.1': 'is in 239.9.0.0/16, which is excluded',
      '239.255.255.1': 'is in the top /24 of the scope',
      '225.0.1.1': 'belongs to domain 7',
      '233.252.0.7': 'is outside the space',
    };
    const lines = Object.keys(causes).map((text, index) => [`n${index}`, `239.2.0.${index} ${text}`]);
    lines.push(['fine', '239.3.0.1']);
    const foreignDomain = (address) => (formatAddress(address) === '225.0.1.1' ? '7' : undefined);

    const { refused, outside, isSaved } = await adopt(rig, lines, { foreignDomain });
    expect(refused).toEqual(
      Object.entries(causes).map((cause, index) => ({
        line: index + 1,
        reason: expect.stringContaining(cause.join(' ')),
      })),
    );
    expect([isSaved, outside.map(formatAddress), stored(rig).length]).toEqual([false, ['233.252.0.7'], 3]);
    await adopt(rig, lines, { partial: true });
    expect(stored(rig).slice(3).map(addressesOf)).toEqual([['239.3.0.1']]);
  });

  test('if a stream would have too many labels, or its lease has lost its prefix', async () => {
    const rig = await open();
    const labels = Object.fromEntries(
      Array.from({ length: DETAIL_LIMITS.labels }, (_, at) => [`k${at}`, 'v']),
    );
    const first = [
      ['a', '239.1.0.1', labels],
      ['b', '239.200.0.1'],
    ];
    await adopt(rig, first);
    rig.engine.reconfigure({ ...rig.settings, exclude: [parsePrefix('239.200.0.0/16')] });
    expect(await expectNoChange(rig, first)).toEqual(['unchanged', 'unchanged']);
    const lines = [
      ['a', '239.1.0.2 239.1.0.1', { more: 'v' }],
      ['b', '239.1.0.3'],
    ];
    expect((await adopt(rig, lines, { partial: true })).refused.map(({ reason }) => reason)).toEqual([
      expect.stringContaining('more than 128 labels'),
      expect.stringContaining('cannot join the lease "b"'),
    ]);
    expect(stored(rig).flatMap(addressesOf)).toEqual(['239.1.0.1', '239.200.0.1']);
  });
});

describe('the engine', () => {
  test.each([
    [{ maxLeases: 2 }, /3 leases, and leases.max-leases allows 2/],
    [{ maxTotalAddresses: 5 }, /6 addresses .* allows 5/],
    [{ disabled: 'not set up' }, /not set up/],
  ])('with %j refuses the import, dry or not', async (settings, message) => {
    const rig = await open(settings);
    for (const dryRun of [true, false]) await expect(adopt(rig, PLAN, { dryRun })).rejects.toThrow(message);
    expect(stored(rig)).toEqual([]);
  });

  test('heeds an obstacle, and the end of a prefix', async () => {
    const rig = await open({ ranges: [] });
    const prefix = {
      ...parsePrefix('239.0.0.0/8'),
      since: rig.now,
      expires: rig.now + 100,
      deprecated: false,
    };
    let obstacle = { stops: 'new', text: 'Wait.' };
    const { host } = rig.engine;
    Object.assign(host, {
      supplier: {
        ...host.supplier,
        space: () => ({ local: [prefix], suspended: [], outlook: NO_OUTLOOK }),
        obstacle: () => obstacle,
      },
    });
    rig.engine.spaceChanged();
    await expect(adopt(rig, PLAN)).rejects.toMatchObject({ fault: 'obstacle' });
    obstacle = undefined;
    await adopt(rig, PLAN);
    expect(stored(rig).map(({ expires }) => expires)).toEqual(Array(3).fill(prefix.expires));
  });

  test('shows no lease before it is saved, and none of an import that fails or is given up', async () => {
    const rig = await open();
    const transact = rig.store.transact.bind(rig.store);
    const seen = [];
    rig.store.transact = (writes, decide) =>
      transact(writes, async (update) => {
        const made = await decide(update);
        if (made.length > 0) seen.push(rig.engine.named('Cam'), rig.engine.status.leases);
        return made;
      });
    await expect(adopt(rig, PLAN, { signal: AbortSignal.abort() })).rejects.toThrow(/abort/);
    rig.store.failure = 'disk full';
    await expect(adopt(rig, PLAN)).rejects.toMatchObject({ fault: 'store' });
    expect([await rig.engine.list(), rig.saw('granted')]).toEqual([[], []]);
    rig.store.failure = undefined;
    await adopt(rig, PLAN);
    expect(seen).toEqual([undefined, 0, undefined, 0]);
    expect(rig.saw('granted')).toHaveLength(3);
  });

  test('that is too large for the store is refused, and the store does not count as down', async () => {
    const rig = await open();
    const transact = rig.store.transact.bind(rig.store);
    rig.store.transact = (writes, decide) =>
      writes ? Promise.reject(new LeaseError('store', 'the disk is too full')) : transact(writes, decide);
    await expect(adopt(rig, PLAN)).rejects.toThrow('the disk is too full');
    expect(rig.saw('store-down')).toEqual([]);
  });

  test('gives no group to a request that comes meanwhile, and another server takes the import in', async () => {
    const [rig, other] = [await open(), await open()];
    const lines = Array.from({ length: 5100 }, (_, index) => [`n${index}`, group(index)]);
    let rival = Promise.resolve('not asked');
    await adopt(rig, lines, {
      onSaving() {
        rival = rig.request({ addresses: [parseAddress(group(7))] }).catch((error) => error.message);
      },
    });
    expect(await rival).toBe('239.1.0.7 is leased to "n7"');
    expect(rig.saw('granted').filter(({ isBulk }) => isBulk)).toHaveLength(lines.length);

    const { id } = await other.request({ addresses: [parseAddress(group(7))] });
    const update = { complete: false, leases: stored(rig), ended: [id], freed: [] };
    other.store.transact = async (_, decide) => void (await decide(update));
    expect(await other.engine.list()).toHaveLength(lines.length);
    expect(other.engine.leaseOf(parseAddress(group(7))).name).toBe('n7');
  });
});

describe('while an import is under way', () => {
  test('a step of the clock does not split a lease in two', async () => {
    const rig = await open();
    await rig.request({ name: 'hand', addresses: [group(1), group(2)].map(parseAddress) });
    const { table } = rig.engine;
    const work = place(rowsOf([1, 2, 3].map((index) => ['hand', group(index)])), table);
    let step = work.next();
    for (let ahead = 10; !step.done; ahead += 10) {
      table.followClock(rig.now + ahead, rig.settings.maxTime, true);
      step = work.next();
    }
    expect(rig.engine.named('hand').moved.by).toBeGreaterThan(10);
    expect(step.value.map(({ rows }) => rows)).toEqual([[0, 1, 2]]);
  });

  test('a group that is offered meanwhile goes to the import alone', async () => {
    const rig = await open();
    const addresses = [parseAddress(group(7))];
    const asked = { id: 'bb', client: '192.0.2.9', family: 4 };
    await adopt(rig, [['n', group(7)]], { onSaving: () => rig.engine.offer({ ...asked, addresses }, 60) });
    await expect(rig.engine.request({ ...asked, addresses })).rejects.toMatchObject({ fault: 'address' });
    expect(addressesOf(await rig.engine.request(asked))).not.toContain(group(7));
    expect(rig.engine.leaseOf(addresses[0]).name).toBe('n');
  });

  test('space that goes during the saving is warned of, and its leases are not dropped', async () => {
    const rig = await open();
    const onSaving = () => rig.engine.reconfigure({ ...rig.settings, ranges: [] });
    const { warnings } = await adopt(rig, [['n', group(7)]], { onSaving });
    expect(warnings).toEqual([expect.stringMatching(/^The lease "n" lay in space that was lost/)]);
    expect([stored(rig).length, rig.engine.stranded.lost]).toEqual([1, 1]);
  });

  test('a reload that takes the space away has it decided again', async () => {
    const rig = await open();
    const newId = () => {
      rig.engine.reconfigure({ ...rig.settings, ranges: [] });
      return 'aa01';
    };
    expect(await adopt(rig, [['n', group(7)]], { newId })).toMatchObject({
      isSaved: false,
      fates: ['refused'],
    });
    expect(stored(rig)).toEqual([]);
  });
});

test('an import searches the history in vain only so often, and for the likeliest leases first', async () => {
  const rig = await open();
  const linesOf = (prefix) => Array.from({ length: 600 }, (_, index) => [`${prefix}${index}`, group(index)]);
  await adopt(rig, linesOf('n'));
  const history = vi.spyOn(rig.store, 'history');
  const { refused, warnings } = await adopt(rig, linesOf('other'));
  expect([refused.length, history.mock.calls.length]).toEqual([600, 200]);
  expect(warnings).toEqual([expect.stringContaining('400 leases were not checked')]);

  for (let index = 300; index < 600; index++)
    await rig.engine.edit({ name: `n${index}` }, { name: `new${index}` });
  const shared = await adopt(rig, [...linesOf('second').slice(0, 300), ...linesOf('n')]);
  expect(shared).toMatchObject({ refused: [], warnings: [], edited: 300 });
});
