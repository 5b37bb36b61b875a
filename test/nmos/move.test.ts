import { expect, test } from 'vitest';
import { parseAddress, parseRange } from '../../src/address/text.js';
import { adoptSightings } from '../../src/daemon/services/sightings/adopt.js';
import { detailsOf } from '../../src/leases/details.js';
import { leaseIdOf } from '../../src/nmos/sender-leases.js';
import { fails, World } from './rig.js';

const OLD = ['239.20.9.1', '239.20.10.1'];
const NEW = ['239.20.0.0', '239.20.0.1'];
const results = ({ listeners }) =>
  Object.fromEntries(listeners.map(({ receiver, result }) => [receiver.label, result]));

async function studio(options) {
  const world = new World();
  const camera = world.sender('camera', OLD, { on: true, source_ip: '192.0.2.1' });
  const monitor = world.receiver('monitor', OLD, { sender: camera });
  return { world, camera, monitor, server: await world.server(options) };
}

test('a preview changes nothing, and the move takes the receivers along as they are', async () => {
  const { world, camera, monitor, server } = await studio();
  const blue = world.receiver('blue', [OLD[1]]);
  const parked = world.receiver('parked', OLD, { sender: camera, on: false });
  world.receiver('unrelated', ['239.20.9.2']);
  const preview = await server.preview('camera');
  expect(preview.listeners.map(({ receiver, by }) => `${receiver.label} ${by}`)).toEqual([
    'blue address',
    'monitor subscription',
    'parked subscription',
  ]);
  expect([world.writes, server.stored]).toEqual([[], { 'nmos/camera': OLD }]);

  let during = {};
  camera.before = () => (during = server.stored);
  expect(results(await server.move('camera', preview))).toEqual({
    blue: 'moved',
    monitor: 'moved',
    parked: 'moved',
  });
  expect(during).toEqual({ 'nmos/camera': NEW, 'nmos/camera (former)': OLD });
  expect([camera, monitor, blue, parked].map(({ groups, active }) => [groups, active.master_enable])).toEqual(
    [
      [NEW, true],
      [NEW, true],
      [[NEW[1]], true],
      [NEW, false],
    ],
  );
  expect([monitor, parked, blue].map(({ writes }) => writes[0].sender_id)).toEqual([
    camera.id,
    camera.id,
    null,
  ]);
  expect([server.stored, server.states]).toEqual([{ 'nmos/camera': NEW }, { camera: 'leased' }]);
  await expect(server.move('camera', preview)).rejects.toThrow('not as in that preview');
});

test('a receiver that came after the preview voids it', async () => {
  const { world, camera, server } = await studio();
  const preview = await server.preview(camera.id.toUpperCase());
  world.receiver('late', OLD);
  await expect(server.move('nmos/camera', preview)).rejects.toThrow('not as in that preview');
  expect([world.writes, server.stored]).toEqual([[], { 'nmos/camera': OLD }]);
});

test.each(['camera', 'monitor'])(
  'a move that stops at the %s is finished by asking again after a restart',
  async (where) => {
    const parts = await studio();
    const { world, camera, monitor, server } = parts;
    parts[where].before = fails(500);
    await server.move('camera').catch((error) => expect(error.message).toContain('Ask again'));
    parts[where].before = undefined;
    await server.start();
    expect([server.stored, server.states]).toEqual([
      { 'nmos/camera': NEW, 'nmos/camera (former)': OLD },
      { camera: 'astray' },
    ]);
    expect(monitor.groups).toEqual(OLD);

    expect((await server.preview('camera')).legs).toEqual(
      OLD.map((from, leg) => ({ from: parseAddress(from), to: parseAddress(NEW[leg]) })),
    );
    await server.move('camera');
    expect([camera.groups, monitor.groups, world.writes]).toEqual([NEW, NEW, ['camera', 'monitor']]);
    expect([server.stored, server.states]).toEqual([{ 'nmos/camera': NEW }, { camera: 'leased' }]);
  },
);

test('the old groups stay leased while a receiver cannot be read, or has a staged change', async () => {
  const { world, monitor, server } = await studio();
  world.receiver('silent', OLD, { device: world.device({ dead: true }) });
  monitor.stage(['239.20.9.9', '239.20.10.9']);
  expect(results(await server.move('camera'))).toEqual({ monitor: 'failed' });
  monitor.stage(OLD);
  expect((await server.move('camera')).warnings).toEqual([expect.stringContaining('stay leased')]);
  expect([server.stored['nmos/camera (former)'], server.states]).toEqual([OLD, { camera: 'leased' }]);
});

test("of two senders on one group, the other's receivers stay, and it gets the group", async () => {
  const { world, server } = await studio();
  const twin = world.sender('twin', OLD, { on: true, source_ip: '192.0.2.2' });
  world.receiver('theirs', OLD, { sender: twin });
  world.receiver('filtered', OLD, { source_ip: '192.0.2.2' });
  world.receiver('unclear', OLD);
  await world.run(1);
  expect(results(await server.move('camera'))).toEqual({ monitor: 'moved', unclear: 'left' });
  await world.run(3);
  expect([world.writes, server.stored]).toEqual([
    ['camera', 'monitor'],
    { 'nmos/camera': NEW, 'nmos/twin': OLD },
  ]);
});

test('one that is on with a leg unset keeps the other leg', async () => {
  const world = new World();
  const half = world.sender('half', [null, OLD[1]], { on: true });
  const server = await world.server();
  await server.move('half');
  expect([half.groups, server.states]).toEqual([[NEW[0], OLD[1]], { half: 'leased' }]);
});

test('what cannot be moved is refused with the cause', async () => {
  const { world, camera, server } = await studio();
  const twins = [1, 2].map((n) => world.sender('twin', [`232.0.0.${n}`], { on: true }));
  world.sender('unicast', ['192.0.2.9'], { on: true });
  camera.stage(['232.0.0.8', '232.0.0.9']);
  await world.run(1);
  await expect(server.preview('twin')).rejects.toThrow(new RegExp(twins.map(({ id }) => id).join('.*')));
  await expect(server.preview('nobody')).rejects.toThrow('no sender has');
  await expect(server.preview('unicast')).rejects.toThrow('no group');
  await expect(server.preview('camera')).rejects.toThrow('staged a change');
  server.controller.reconfigure({ mode: 'adopt', ranges: [] });
  await expect(server.preview(twins[0].id)).rejects.toThrow('nmos.mode is adopt');
  expect(world.writes).toEqual([]);
});

test('a move waits for a sender that is slow to show it', async () => {
  const { world, camera, monitor, server } = await studio();
  camera.lag = 2;
  const [move] = await Promise.all([server.move('camera'), world.run(4)]);
  expect([results(move), monitor.groups]).toEqual([{ monitor: 'moved' }, NEW]);
});

test.each([
  ['takes another source', { source_ip: '192.0.2.99' }, { monitor: 'moved', other: 'left' }],
  ['cannot be read', { dead: true }, { monitor: 'moved' }],
])(
  'the old groups stay leased for a receiver that is off and %s',
  async (_, { source_ip, dead }, expected) => {
    const { world, server } = await studio();
    world.receiver('other', OLD, { source_ip, on: false, device: world.device({ dead }) });
    expect(results(await server.move('camera'))).toEqual(expected);
    expect(server.stored).toEqual({ 'nmos/camera': NEW, 'nmos/camera (former)': OLD });
  },
);

test('the old groups stay leased for a receiver that someone has staged to join them', async () => {
  const { world, server } = await studio();
  world.receiver('next', ['232.0.0.1', '232.0.0.2']).stage(OLD);
  expect(results(await server.move('camera'))).toEqual({ monitor: 'moved' });
  expect(server.stored['nmos/camera (former)']).toEqual(OLD);
});

test('assign leaves no receiver behind, and moves none unasked', async () => {
  const world = new World();
  const [camera, mic, spare] = ['camera', 'mic', 'spare'].map((label, n) =>
    world.sender(label, [`232.0.0.${n + 1}`]),
  );
  const parked = world.receiver('parked', camera.groups, { sender: camera, on: false });
  const meter = world.receiver('meter', mic.groups);
  world.receiver('silent', spare.groups, { device: world.device({ dead: true, delay: 60 }) });
  const server = await world.server();
  await world.run(5);
  expect([world.writes, server.states]).toEqual([
    ['spare'],
    { camera: 'waiting', mic: 'waiting', spare: 'leased' },
  ]);
  expect(server.view(camera).reason).toMatch(/"parked".*sender move/);

  meter.set(['232.0.0.9']);
  await world.run(12);
  expect(server.states.mic).toBe('leased');
  await Promise.all([server.move('camera'), world.run(200)]);
  expect([parked.groups, server.states.camera]).toEqual([camera.groups, 'leased']);
});

test('a receiver that is off on a factory default of several senders holds none back', async () => {
  const world = new World();
  for (const label of ['a', 'b']) world.sender(label, ['232.0.0.1'], { on: label === 'a' });
  world.receiver('idle', ['232.0.0.1'], { on: false });
  const server = await world.server();
  await world.run(2);
  expect([world.writes, server.states.b]).toEqual([['b'], 'leased']);
});

async function observed() {
  const parts = await studio({ mode: 'observe' });
  const { sightings, leases, controller } = parts.server;
  const daemon = { leases: leases.engine, sightings, conflicts: { *update() {} }, events: { emit() {} } };
  return {
    ...parts,
    adopt: (group, dryRun) => adoptSightings(daemon, { groups: [parseRange(group)], dryRun }, 'root'),
    async assign() {
      controller.reconfigure({ mode: 'assign', ranges: [] });
      await parts.world.run(2);
    },
  };
}

test.each([[OLD], [OLD.toReversed()]])(
  'legs that are adopted in the order %j get one lease',
  async (order) => {
    const { camera, monitor, server, adopt, assign } = await observed();
    await adopt(order[0]);
    const second = { adopted: [{ address: order[1], name: 'camera' }], leases: 1 };
    expect(await adopt(order[1], true)).toMatchObject(second);
    expect(server.stored).toEqual({ camera: [order[0]] });
    expect(await adopt(order[1])).toMatchObject(second);
    expect(server.stored).toEqual({ camera: order });
    await assign();
    expect(server.states).toEqual({ camera: 'leased' });
    await server.move('camera');
    expect([camera.groups, monitor.groups, server.stored]).toEqual([NEW, NEW, { camera: NEW }]);
  },
);

test.each([
  [0, false],
  [1, false],
  [0, true],
  [1, true],
])('two leases of one sender become one (the first has leg %i, and is its own: %s)', async (leg, isOwn) => {
  const { camera, server, assign } = await observed();
  const lease = (name, group, labels, more) =>
    server.leases.request({
      name,
      addresses: [parseAddress(group)],
      keep: true,
      description: { labels: { 'nmos-sender': camera.id, ...labels } },
      ...more,
    });
  await lease(
    'camera',
    OLD[leg],
    isOwn && { 'nmos-leg': `${leg + 1}` },
    isOwn && { id: leaseIdOf(camera.id, 'own') },
  );
  await lease('blue', OLD[1 - leg], { room: '4' });
  await assign();
  expect([server.stored, server.states]).toEqual([
    { camera: [OLD[leg], OLD[1 - leg]] },
    { camera: 'leased' },
  ]);
  await server.move('camera');
  expect([camera.groups, server.stored]).toEqual([NEW, { camera: NEW }]);
  expect(detailsOf(server.leases.engine.named('camera')).streams[1 - leg]).toMatchObject({
    name: 'blue',
    labels: { room: '4' },
  });
});

test('a move changes a leg that is in a plan along with the other', async () => {
  const { camera, server, assign } = await observed();
  await server.leases.request({ name: 'plan', addresses: [parseAddress(OLD[0])], keep: true });
  await assign();
  await server.move('camera');
  expect([camera.groups, server.stored]).toEqual([NEW, { plan: [OLD[0]], 'nmos/camera': NEW }]);
});
