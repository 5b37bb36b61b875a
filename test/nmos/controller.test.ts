import { describe, expect, test, vi } from 'vitest';
import { parseAddress, parseRange } from '../../src/address/text.js';
import { adoptSightings } from '../../src/daemon/services/sightings/adopt.js';
import { detailsOf } from '../../src/leases/details.js';
import { MAX_LEASES } from '../../src/nmos/reconciler.js';
import { conflictsAmong } from '../../src/sightings/rules.js';
import { fails, sharedStores, World } from './rig.js';

const pair = (n) => [`239.20.9.${n}`, `239.20.10.${n}`];
const FACTORY = ['232.1.1.1', '232.1.1.2'];
const ours = expect.stringMatching(/^239\.20\./);
const plan = (server, name, groups, more = {}) =>
  server.leases.request({ name, keep: true, addresses: groups.map(parseAddress), ...more });

describe('observe and adopt', () => {
  test('observe makes sightings, idle for what is off, and nothing else', async () => {
    const world = new World();
    world.sender('on', pair(1), { on: true }).active.transport_params[1].rtp_enabled = false;
    world.sender('off', [pair(2)[0]]);
    world.sender('blank');
    world.sender('old', [], { device: world.device({ connectionApis: [] }), manifestHref: '239.20.9.3' });
    const server = await world.server({ mode: 'observe' });
    const isIdle = (group) => server.sightings.on(parseAddress(group)).map((seen) => seen.isIdle === true);
    expect([...pair(1), '239.20.9.2', '239.20.9.3'].flatMap(isIdle)).toEqual([false, true, true, false]);
    expect(server.states).toEqual({ on: 'observed', off: 'observed', blank: 'unset', old: 'observed' });
    expect([server.stored, world.writes]).toEqual([{}, []]);
  });

  test('adopt leases what is used, with port and source, and a sender that is on goes first', async () => {
    const world = new World();
    world.sender('off', pair(1));
    world.sender('on', pair(1), { on: true, source_ip: '192.0.2.7', device: world.device({ delay: 1 }) });
    world.sender('outside', FACTORY, { on: true });
    world.sender('one group', ['239.20.9.2', '239.20.9.2'], { on: true });
    const server = await world.server({ mode: 'adopt' });
    await world.run(5);
    expect(server.stored).toEqual({ 'nmos/on': pair(1), 'nmos/one group': ['239.20.9.2'] });
    expect(server.states).toEqual({
      on: 'leased',
      off: 'conflict',
      outside: 'unleased',
      'one group': 'leased',
    });
    const { streams } = detailsOf(server.leases.engine.named('nmos/on'));
    expect(streams).toMatchObject(Array(2).fill({ port: 5004, source: '192.0.2.7' }));
    expect(server.leases.store.entries.map(({ by, action }) => `${action} ${by}`)).toEqual(
      Array(2).fill('granted NMOS'),
    );
    expect(world.writes).toEqual([]);
  });
});

describe('assign', () => {
  test('each leg gets a group from its range, on disk before the write, and only once', async () => {
    const world = new World();
    const rules = [
      { format: 'video', leg: 1, within: '239.20.1.0/24' },
      { format: 'video', within: '239.20.2.0/24' },
      { within: '239.20.3.0/24' },
    ];
    const server = await world.server({ rules });
    const video = world.sender('video', undefined, { format: 'video', on: true });
    const flowless = world.sender('flowless', ['0.0.0.0']);
    const stored = [];
    video.before = () => stored.push(server.stored['nmos/video']);
    await world.run(2);
    expect([video.groups, flowless.groups]).toEqual([['239.20.1.0', '239.20.2.0'], ['239.20.3.0']]);
    expect(stored).toEqual([video.groups]);
    expect(video.writes).toEqual([
      {
        receiver_id: null,
        master_enable: true,
        activation: { mode: 'activate_immediate' },
        transport_params: video.groups.map((destination_ip) => ({ destination_ip, destination_port: 5004 })),
      },
    ]);
    await server.start();
    await world.run(400);
    expect(world.writes).toEqual(['video', 'flowless']);
  });

  test('a sender waits a little for a flow that it names', async () => {
    const world = new World();
    const late = world.sender('late', [null], { flowId: 'flow' });
    await world.server({ rules: [{ format: 'audio', within: '239.20.5.0/24' }] });
    world.flows.set('flow', { format: 'audio' });
    await world.run(2);
    expect(late.groups).toEqual(['239.20.5.0']);
  });

  test('senders on one default part, unless they are on; a good group is kept', async () => {
    const world = new World();
    const off = [world.sender('a', FACTORY), world.sender('a', FACTORY), world.sender('c', pair(1))];
    world.sender('first', pair(1), { on: true });
    world.sender('second', pair(1), { on: true });
    world.sender('good', pair(2));
    const server = await world.server();
    expect(new Set([...off.flatMap(({ groups }) => groups), ...pair(1), ...pair(2)]).size).toBe(10);
    expect(world.writes).toEqual(['a', 'a', 'c']);
    expect(server.states).toMatchObject({ first: 'leased', second: 'conflict', good: 'leased' });
    expect(Object.keys(server.stored)).toHaveLength(5);
  });

  test('the groups follow the ID through new labels, renaming, absence and a reset', async () => {
    const world = new World();
    const camera = world.sender('camera');
    const server = await world.server();
    const { groups } = camera;
    await server.leases.engine.edit({ name: 'nmos/camera' }, { name: 'mine', labels: { room: '4' } });
    camera.resource.label = 'relabelled';
    world.announce(camera);
    await world.run(1);
    world.remove(camera);
    await server.start();
    expect(server.view(camera)).toMatchObject({ label: 'relabelled', state: 'missing', lease: 'mine' });
    world.sender('camera');
    camera.set(FACTORY);
    world.add(camera);
    await world.run(2);
    expect([camera.groups, server.stored.mine]).toEqual([groups, groups]);
    expect(detailsOf(server.leases.engine.named('mine')).labels.room).toBe('4');
  });

  test('one that is off does not keep a group that something else is seen to use', async () => {
    const world = new World();
    const server = await world.server();
    server.sightings.report(
      { via: 'sap', reporter: 'a', key: 'b' },
      [{ address: parseAddress(pair(1)[0]) }],
      60,
    );
    const camera = world.sender('camera', pair(1));
    await world.run(1);
    expect(camera.groups).toEqual(['239.20.0.0', pair(1)[1]]);
  });

  test('a device that answers with other groups is not taken for a rival', async () => {
    const world = new World();
    const camera = world.sender('camera', FACTORY);
    camera.before = (body) => Object.assign(body, { transport_params: camera.active.transport_params });
    const server = await world.server();
    await world.run(60);
    expect([world.writes, server.view(camera).reason]).toEqual([
      ['camera'],
      expect.stringContaining('other groups'),
    ]);
  });

  test('a plan is respected, and only its gaps are filled', async () => {
    const world = new World();
    const server = await world.server({ rules: [{ within: '239.20.1.0/24' }] });
    await plan(server, 'plan', [...pair(1), '239.20.9.2']);
    await plan(server, 'theirs', pair(3), { description: { sources: ['192.0.2.1'] } });
    world.sender('planned', pair(1));
    const half = world.sender('half', ['239.20.9.2', null]);
    world.sender('disputed', pair(3), { source_ip: '192.0.2.2' });
    await world.run(3);
    expect(server.states).toEqual({ planned: 'leased', half: 'leased', disputed: 'conflict' });
    expect(half.groups).toEqual(['239.20.9.2', '239.20.1.0']);
    await server.start();
    expect([world.writes, server.stored['nmos/half']]).toEqual([['half'], ['239.20.1.0']]);
  });

  test('what is on, unicast or in another domain is not written to', async () => {
    const world = new World();
    world.sender('outside', FACTORY, { on: true });
    world.sender('half', ['239.20.9.1', null], { on: true });
    world.sender('auto', ['auto'], { on: true });
    world.sender('unicast', ['192.0.2.9', null]);
    world.sender('foreign', ['239.30.0.1']);
    const server = await world.server({ foreign: (group) => group === parseAddress('239.30.0.1') });
    expect(server.states).toEqual({
      outside: 'unleased',
      half: 'unset',
      auto: 'observed',
      unicast: 'observed',
      foreign: 'observed',
    });
    expect([world.writes, server.stored]).toEqual([[], { 'nmos/half': ['239.20.9.1'] }]);
  });

  test('one that is switched on just before the write is left alone', async () => {
    const world = new World();
    const camera = world.sender('camera', FACTORY, { device: world.device({ delay: 1 }) });
    const server = await world.server();
    while (!server.stored['nmos/camera']) await world.run(0.5);
    camera.active.master_enable = camera.staged.master_enable = true;
    await world.run(10);
    expect([world.writes, server.states]).toEqual([[], { camera: 'astray' }]);
  });

  test("someone else's staged change is waited for, and our own is finished after a crash", async () => {
    const world = new World();
    const staged = world.sender('staged');
    staged.staged.transport_params[0].destination_port = 6000;
    world.sender('scheduled').staged.activation.mode = 'activate_scheduled_relative';
    world.sender('arming').staged.master_enable = true;
    const cut = world.sender('cut');
    cut.before = ({ transport_params }) => {
      cut.staged.transport_params = transport_params;
      fails(500)();
    };
    const server = await world.server();
    cut.before = undefined;
    await server.start();
    expect(world.writes).toEqual(['cut']);
    expect(server.view(staged).reason).toContain('staged a change of destination_port');
    staged.activate();
    await world.run(2);
    expect(server.states).toEqual({
      staged: 'leased',
      scheduled: 'waiting',
      arming: 'waiting',
      cut: 'leased',
    });
  });

  test('a refusal is reported, and not repeated for minutes', async () => {
    const world = new World();
    const camera = world.sender('camera');
    camera.before = fails(400);
    const server = await world.server();
    world.announce(camera);
    await world.run(200);
    expect(server.events).toMatchObject([{ kind: 'failed', error: 'it answered 400' }]);
    camera.before = undefined;
    await world.run(110);
    expect(server.states).toEqual({ camera: 'leased' });
  });

  test('it gives up on a rival, also across a restart, until an operator asks', async () => {
    const world = new World();
    const camera = world.sender('camera', FACTORY);
    camera.after = () => setImmediate(() => camera.set(FACTORY));
    const server = await world.server();
    await world.run(5);
    await server.start();
    expect([camera.writes.length, server.states]).toEqual([3, { camera: 'contested' }]);
    camera.after = undefined;
    await server.move('camera');
    camera.set(FACTORY);
    await world.run(2);
    expect(camera.groups).toEqual(server.stored['nmos/camera']);
  });

  test('one that was moved by hand while on keeps both sets, until its lease is released', async () => {
    const world = new World();
    const camera = world.sender('camera', pair(1), { on: true });
    const server = await world.server();
    camera.set(pair(2));
    await world.run(1);
    expect(server.stored).toEqual({ 'nmos/camera': pair(1), 'nmos/camera (former)': pair(2) });
    expect(server.states).toEqual({ camera: 'astray' });
    await server.leases.engine.release({ name: 'nmos/camera' });
    await world.run(3);
    expect([server.stored, server.states, world.writes]).toEqual([
      { 'nmos/camera': pair(2) },
      { camera: 'leased' },
      [],
    ]);
  });

  test('it is not put back on groups that another sender has begun to use', async () => {
    const world = new World();
    const camera = world.sender('camera', pair(1));
    const server = await world.server();
    world.sender('squatter', pair(1), { on: true });
    await world.run(1);
    camera.set([null, null], true);
    await world.run(3);
    expect([world.writes, server.states]).toEqual([[], { camera: 'conflict', squatter: 'conflict' }]);
  });

  test('a leg keeps its group when legs come and go', async () => {
    const world = new World();
    const camera = world.sender('camera', [null]);
    const server = await world.server();
    const [first] = camera.groups;
    camera.set([first, null]);
    await world.run(1);
    const { groups } = camera;
    expect(groups).toEqual([first, ours]);
    for (const legs of [[first], [null, null]]) {
      camera.set(legs);
      await world.run(1);
    }
    expect([camera.groups, server.stored]).toEqual([groups, { 'nmos/camera': groups }]);
  });

  test('a lost lease is replaced after a minute, but only if its sender is off', async () => {
    const world = new World();
    const off = world.sender('off', pair(1));
    world.sender('on', pair(2), { on: true });
    const server = await world.server();
    server.leases.engine.reconfigure({ ...server.leases.settings, ranges: [parseRange('239.21.0.0/16')] });
    server.foreign = (group) => group < parseAddress('239.21.0.0');
    await world.run(50);
    expect(world.writes).toEqual([]);
    await world.run(20);
    expect(server.stored).toEqual({ 'nmos/off': off.groups, 'nmos/on': pair(2) });
    expect([off.groups[0], server.states]).toEqual(['239.21.0.0', { off: 'leased', on: 'unleased' }]);
  });

  test('a leg keeps its group when only the other has lost its prefix', async () => {
    const world = new World();
    const camera = world.sender('camera', pair(1));
    const server = await world.server();
    server.leases.engine.reconfigure({ ...server.leases.settings, ranges: [parseRange('239.20.9.0/24')] });
    await world.run(65);
    expect(camera.groups).toEqual([pair(1)[0], '239.20.9.0']);
    expect([server.stored, server.states]).toEqual([{ 'nmos/camera': camera.groups }, { camera: 'leased' }]);
  });

  test("a device's constraints are met, or nothing is leased", async () => {
    const world = new World();
    const picky = world.sender('picky');
    picky.constraints = [{ enum: ['232.0.0.1', '239.20.7.7'] }, { pattern: '^239\\.20\\.200\\.' }];
    const hopeless = world.sender('hopeless');
    hopeless.constraints = [{}, { enum: ['232.0.0.1'] }];
    const server = await world.server();
    expect(server.stored).toEqual({ 'nmos/picky': ['239.20.7.7', '239.20.200.0'] });
    expect(server.view(hopeless).reason).toContain("the device's constraints");
    expect(server.leases.engine.status.offers).toBe(0);
  });

  test('a range is searched once for a pattern, however many senders have it', async () => {
    const world = new World();
    const server = await world.server();
    const matching = vi.spyOn(server.controller.inventory.host, 'matching');
    for (const pattern of ['^232\\.', '^239\\.20\\.250\\.'])
      for (let n = 0; n < 10; n++) world.sender(pattern, [null]).constraints = [{ pattern }];
    await world.run(2);
    expect(world.writes).toHaveLength(10);
    expect(matching.mock.calls.flatMap(([, texts]) => texts).length).toBeLessThan(3 * 65_536);
  });

  test('without space or a store it waits, and never takes a group that is in use', async () => {
    const world = new World();
    world.sender('unleased', [], { device: world.device({ dead: true }), manifestHref: '239.20.1.1' });
    world.sender('crowded', ['239.20.1.0'], { on: true });
    const server = await world.server({ ranges: ['239.20.1.0/31'] });
    server.leases.store.failure = 'disk full';
    const camera = world.sender('camera', [null]);
    await world.run(3);
    expect(server.view(camera).reason).toContain('not seen in use');
    server.leases.engine.reconfigure({ ...server.leases.settings, ranges: [parseRange('239.20.1.0/24')] });
    await world.run(10);
    expect([server.view(camera).reason, camera.writes]).toEqual([expect.stringContaining('disk full'), []]);
    server.leases.store.failure = undefined;
    await world.run(31);
    expect(server.view(camera).state).toBe('leased');
  });

  test('a lack of space names the family or range', async () => {
    const world = new World();
    const senders = [world.sender('six', ['ff3e::1']), world.sender('video', [null], { format: 'video' })];
    const server = await world.server({ rules: [{ format: 'video', within: '239.99.0.0/16' }] });
    expect(senders.map((sender) => /in (\S+) too few/.exec(server.view(sender).reason)?.[1])).toEqual([
      'IPv6',
      '239.99.0.0-239.99.255.255',
    ]);
  });

  test('no group is chosen before slow senders are read, and a dead device costs seconds at the start', async () => {
    const world = new World();
    const blank = world.sender('blank', [null]);
    world.sender('slow', ['239.20.0.0'], { on: true, device: world.device({ delay: 1.5 }) });
    const dead = world.device({ delay: 10, dead: true });
    for (let n = 0; n < 20; n++) world.sender('dead', [null], { device: dead });
    await world.server();
    expect(blank.writes).toEqual([]);
    await world.run(2);
    expect(blank.groups).toEqual(['239.20.0.1']);
  });

  test('after the start a dead device delays no other, and a sender waits only for its own device', async () => {
    const world = new World();
    await world.server();
    const slow = world.device({ delay: 1 });
    const first = world.sender('first', [null], { device: slow });
    for (let n = 1; n <= 16; n++) world.sender('live', [`239.20.0.${17 - n}`], { on: true, device: slow });
    world.sender('dead', [null], { device: world.device({ delay: 10, dead: true }) });
    const blank = world.sender('blank', [null]);
    await world.run(0);
    expect(blank.groups).toEqual(['239.20.0.0']);
    await world.run(15);
    expect(first.groups).toEqual(['239.20.0.17']);
  });

  test('the senders of a registry that comes up late are looked at first, too', async () => {
    const world = new World();
    world.status.push({ state: 'down' });
    await world.server();
    world.status[1] = world.status[0];
    const blank = world.sender('blank', [null]);
    world.sender('slow', ['239.20.0.0'], { on: true, device: world.device({ delay: 1 }) });
    await world.run(3);
    expect(blank.groups).toEqual(['239.20.0.1']);
  });

  test.each(['adopt', 'assign'])(
    '%s mode never records an intruder in the lease of a sender',
    async (mode) => {
      const world = new World();
      const [group] = pair(1);
      world.sender('camera', [group], { on: true, source_ip: '192.0.2.1' });
      world.sender('rival', [group], {
        on: true,
        source_ip: '192.0.2.2',
        device: world.device({ delay: 0.2 }),
      });
      const server = await world.server({ mode });
      world.sender('late', [group], { on: true, source_ip: '192.0.2.3' });
      await world.run(600);
      expect(server.states).toEqual({ camera: 'leased', rival: 'conflict', late: 'conflict' });
      const address = parseAddress(group);
      const lease = server.leases.engine.leaseOf(address);
      expect(detailsOf(lease).streams).toMatchObject([{ source: '192.0.2.1' }]);
      const facts = { leaseOf: () => lease, leasedOn: () => [], foreignDomain() {} };
      expect(conflictsAmong(new Map([[address, server.sightings.on(address)]]), facts)).toMatchObject([
        { kind: 'duplicate', count: 3 },
        { kind: 'source', count: 2 },
      ]);
    },
  );

  test('what "mascctl adopt" leased for a sender becomes its own, and is no other sender\'s', async () => {
    const world = new World();
    const groups = pair(1).toReversed();
    const twin = world.sender('twin', groups, { source_ip: '192.0.2.2' });
    const camera = world.sender('camera', groups, { on: true, source_ip: '192.0.2.1' });
    const intruder = world.sender('intruder', [groups[0]], { on: true, source_ip: '192.0.2.3' });
    const blue = world.sender('blue', [null, '239.20.9.2'], { on: true });
    const server = await world.server({ mode: 'observe' });
    const { sightings, leases } = server;
    const conflicts = { *update() {} };
    await adoptSightings({ leases: leases.engine, sightings, conflicts, events: { emit() {} } }, {}, 'root');
    expect(detailsOf(leases.engine.named('camera')).streams).toMatchObject([
      { name: 'camera', source: '192.0.2.1' },
      { name: 'camera', source: '192.0.2.1' },
      { name: 'intruder', source: '192.0.2.3' },
    ]);
    intruder.set(['232.0.0.9']);
    await leases.engine.edit({ name: 'camera' }, { labels: { room: '4' } });
    server.settings = { mode: 'assign', ranges: [] };
    server.controller.reconfigure(server.settings);
    await world.run(1);
    expect([world.writes, twin.groups]).toEqual([['twin'], ['239.20.0.0', '239.20.0.1']]);
    for (const sender of [camera, blue]) sender.set(FACTORY, false);
    await server.start();
    expect([camera.groups, blue.groups]).toEqual([groups, ['239.20.0.2', '239.20.9.2']]);
    expect(Object.keys(server.stored).sort()).toEqual(['blue', 'camera', 'nmos/twin']);
    expect(detailsOf(leases.engine.named('camera')).labels.room).toBe('4');
  });

  test('no group is chosen from a partial list of senders', async () => {
    const world = new World();
    world.status = [{ state: 'down' }, { state: 'polling', complete: false }];
    world.sender('blank');
    await world.server();
    await world.run(60);
    expect(world.writes).toEqual([]);
    world.status[1].state = 'behind';
    await world.run(60);
    expect(world.writes).toEqual([]);
    world.status[1].state = 'subscribed';
    await world.run(4);
    expect(world.writes).toEqual(['blank']);
  });

  test('a sender that changed while the registry was behind is read before a group is chosen', async () => {
    const world = new World();
    const slow = world.device({ delay: 1 });
    const camera = world.sender('camera', FACTORY, { device: slow, on: true });
    await world.server();
    await world.run(10);
    world.status = [{ state: 'behind', complete: false }];
    const blank = world.sender('blank');
    await world.run(10);
    world.status = [{ state: 'subscribed', complete: true }];
    camera.set(['239.20.0.0', '239.20.0.1'], true);
    await world.run(10);
    expect(world.writes).toEqual(['blank']);
    expect(blank.groups).toEqual(['239.20.0.2', '239.20.0.3']);
  });

  test('senders get only so many leases', async () => {
    const world = new World();
    const server = await world.server();
    for (let n = 1; n < MAX_LEASES; n++)
      server.leases.request({ id: `004e4d4f53${n.toString(16).padStart(32, '0')}00`, keep: true });
    await world.run(1);
    const room = MAX_LEASES - server.leases.store.leases.size;
    const senders = Array.from({ length: room + 1 }, () => world.sender('invented'));
    await world.run(1);
    expect(world.writes).toHaveLength(room);
    expect(server.view(senders.find(({ writes }) => writes.length === 0)).reason).toContain('the limit');
  });
});

describe('several servers', () => {
  test('on one store each sender is leased and written once, and one server finishes for the other', async () => {
    const world = new World();
    const [first, second] = await Promise.all(sharedStores(2).map((store) => world.server({ store })));
    const senders = Array.from({ length: 10 }, (_, n) => world.sender(`tx${n}`, FACTORY));
    await world.run(20);
    expect(senders.map(({ writes }) => writes.length)).toEqual(Array(10).fill(1));

    const cut = world.sender('cut');
    cut.before = () => {
      cut.before = undefined;
      first.controller.stop();
      fails(500)();
    };
    await world.run(20);
    senders.push(cut);
    expect([cut.writes.length, first.events.length, second.events]).toMatchObject([
      1,
      11,
      [{ label: 'cut' }],
    ]);
    expect(second.stored).toEqual(
      Object.fromEntries(senders.map((one) => [`nmos/${one.resource.label}`, one.groups])),
    );
    expect(new Set(senders.flatMap(({ groups }) => groups)).size).toBe(22);
  });

  test('with shares the first assigns, and the second stands in for it', async () => {
    const world = new World();
    const [first, second] = [
      await world.server({ share: { index: 0, count: 2 } }),
      await world.server({ share: { index: 1, count: 2 } }),
    ];
    world.sender('early', FACTORY);
    await world.run(70);
    first.controller.stop();
    world.sender('late');
    await world.run(70);
    await first.start();
    expect(world.writes).toEqual(['early', 'late']);
    expect([first, second].map(({ stored }) => Object.keys(stored))).toEqual([['nmos/early'], ['nmos/late']]);
    expect([first.states, second.states]).toEqual([
      { early: 'leased', late: 'observed' },
      { early: 'observed', late: 'leased' },
    ]);
  });

  test("sites that know each other's space leave its senders alone; others soon stop", async () => {
    for (const knows of [true, false]) {
      const world = new World();
      const camera = world.sender('camera');
      await world.server({ foreign: () => knows });
      await world.server({ ranges: ['239.21.0.0/16'], foreign: () => knows });
      await world.run(30);
      const { length } = camera.writes;
      await world.run(600);
      expect([length, camera.writes.length]).toEqual(knows ? [1, 1] : [6, 6]);
    }
  });
});
