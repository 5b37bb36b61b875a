import { expect, test } from 'vitest';
import { parseAddress } from '../../src/address/text.js';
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
  world.receiver('filtered', OLD, { source_ip: '192.0.2.99', on: false });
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
  expect(monitor.writes).toMatchObject([{ sender_id: camera.id, transport_file: { data: NEW.join(' ') } }]);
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
