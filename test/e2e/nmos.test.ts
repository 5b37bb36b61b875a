import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { certificates } from '../daemon/tls/certificates.js';
import { eventually } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { tempFolder } from '../temp-folder.js';
import { controllerOf, groupsBy, leasedBy, plantOf, reaches, statesOf } from './nmos-lab.js';

const pair = (n) => [`239.20.9.${n}`, `239.21.9.${n}`];

test('observe and adopt write nothing, and leases outlast a registry and a sender that go away', async () => {
  const plant = await plantOf({
    registry: { quirks: { pageLimit: 2, noDowngrade: true } },
  });
  const device = await plant.addDevice();
  const camera = device.addSender({ label: 'camera', groups: pair(1), on: true });
  const blank = device.addSender({ label: 'blank' });
  device.addSender({ label: 'unicast', groups: ['198.51.100.7'], on: true });
  const old = await plant.addDevice({ quirks: { control: 'none' } });
  const readOnly = old.addSender({ label: 'read-only', groups: pair(2), on: true });
  const configure = await controllerOf(plant);
  const daemon = await configure({}).start();

  await reaches(daemon, { camera: 'observed', blank: 'unset', unicast: 'observed', 'read-only': 'observed' });
  expect((await daemon.get('sightings')).map(({ address, via }) => `${via} ${address}`).sort()).toEqual(
    [...pair(1), ...pair(2)].map((group) => `nmos ${group}`).sort(),
  );
  expect(await daemon.get('leases')).toEqual([]);

  configure({ mode: 'adopt' });
  await daemon.post('reload', {});
  await reaches(daemon, { camera: 'leased', blank: 'unset', 'read-only': 'leased' });
  expect(await leasedBy(daemon)).toEqual(groupsBy([camera, readOnly]));
  expect(plant.writes).toEqual([]);

  configure({ mode: 'assign' });
  await daemon.post('reload', {});
  await reaches(daemon, { blank: 'leased' });
  const given = blank.groups;

  blank.unregister();
  await reaches(daemon, { blank: 'missing' });
  plant.registry.restart();
  const late = device.addSender({ label: 'late' });
  await reaches(daemon, { late: 'leased', camera: 'leased', blank: 'missing' });
  expect(await leasedBy(daemon)).toEqual(groupsBy([camera, readOnly, blank, late]));

  // It comes back as from the factory.
  blank.set(['0.0.0.0', '0.0.0.0']);
  blank.register();
  await eventually(() => expect(blank.groups).toEqual(given));
  expect(plant.writes.map(({ label }) => label)).toEqual(['blank', 'late', 'blank']);
});

test('broken devices, a rival and staged changes harm no other sender, and no call leaves the networks', async () => {
  const plant = await plantOf({ registry: { quirks: { noPaging: true } } });
  const device = await plant.addDevice();
  const fought = device.addSender({ label: 'fought', quirks: { rival: 10 } });
  const staged = device.addSender({ label: 'staged' });
  staged.stage(pair(1));
  device.addSender({ label: 'scheduled' }).schedule(pair(2), 600_000);
  const constraints = [{ enum: ['239.22.0.7'] }, { pattern: '^239\\.20\\.3\\.' }];
  const picky = device.addSender({ label: 'picky', constraints });
  const daemon = await (await controllerOf(plant))({ mode: 'assign' }).start();
  await reaches(daemon, { fought: 'contested', staged: 'waiting', scheduled: 'waiting', picky: 'leased' });
  expect(picky.groups).toEqual(['239.22.0.7', expect.stringMatching(/^239\.20\.3\./)]);
  expect(fought.writes.length).toBe(3);

  const faults = ['huge', 'malformed', 'misshapen', 'reset', 'loop', 'forbidden', 500];
  const broken = {
    ...Object.fromEntries(faults.map((fault) => [fault, { fault }])),
    dead: { dead: true },
    outside: { control: 'forbidden' },
  };
  const redirected = await plant.addDevice({ quirks: { fault: 'forbidden', faultOn: /^PATCH/ }, senders: 1 });
  for (const fault of ['hang', 'drip'])
    await plant.addDevice({ label: fault, quirks: { fault }, senders: 20 });
  for (const [label, quirks] of Object.entries(broken))
    (await plant.addDevice({ quirks })).addSender({ label });
  device.addSender({ label: 'sound' });
  await reaches(daemon, {
    sound: 'leased',
    ...Object.fromEntries(Object.keys(broken).map((label) => [label, 'unreachable'])),
  });
  // It was not made to wait until these had timed out.
  expect(await statesOf(daemon)).toMatchObject({ 'hang-tx20': 'reading', 'drip-tx20': 'reading' });
  await eventually(() =>
    expect(plant.requests).toContainEqual(
      expect.objectContaining({ to: redirected.label, method: 'PATCH', status: 307 }),
    ),
  );
  expect(plant.writes.map(({ label }) => label).sort()).toEqual([
    'fought',
    'fought',
    'fought',
    'picky',
    'sound',
  ]);
  expect(staged.staged.transport_params.map((leg) => leg.destination_ip)).toEqual(pair(1));
});

test('over HTTPS with IS-10, a live sender is moved only after a preview, and its receivers with it', async (context) => {
  requires(context, 'openssl');
  const { ca, issue } = certificates();
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const key = join(tempFolder(), 'client.key');
  writeFileSync(key, privateKey.export({ type: 'pkcs8', format: 'pem' }), { mode: 0o600 });
  const plant = await plantOf({ tls: issue('plant', 'IP:127.0.0.1'), auth: { publicKey } });
  const quirks = { anubis: true, emptyLeg: 'clear' };
  const [source, sink] = [
    await plant.addDevice({ quirks: { ...quirks, fileRedirect: true } }),
    await plant.addDevice({ quirks }),
  ];
  const outside = ['239.99.0.1', '239.99.1.1'];
  const camera = source.addSender({ label: 'camera', groups: outside, on: true });
  const monitor = sink.addReceiver({ label: 'monitor', sender: camera });
  const recorder = sink.addReceiver({ label: 'recorder', sender: camera, byAddress: true });
  const idle = sink.addReceiver({ label: 'idle', sender: camera, on: false });
  sink.addReceiver({ label: 'other', sender: source.addSender({ groups: pair(1), on: true }) });
  const daemon = await (await controllerOf(plant))({
    mode: 'assign',
    ranges: [
      { format: 'audio', within: '239.21.0.0/16' },
      { format: 'video', leg: 1, within: '239.22.0.0/16' },
      { format: 'video', leg: 2, within: '239.23.0.0/16' },
    ],
    ca,
    auth: { server: plant.auth.url, 'client-id': 'mascd', key },
  }).start();
  await reaches(daemon, { camera: 'unleased' });

  const preview = await daemon.mascctl('sender', 'move', 'camera');
  expect(preview).toMatchObject({ status: 1, stderr: expect.stringContaining('Nothing was changed') });
  expect(preview.stdout).toMatch(/is switched ON.*239\.99\.0\.1/s);
  expect(preview.stdout.match(/^\w+(?= +device2)/gm).sort()).toEqual(['idle', 'monitor', 'recorder']);

  const { confirm } = await daemon.post('sender/move', { sender: 'camera' });
  const wall = sink.addReceiver({ label: 'wall', sender: camera });
  await eventually(async () =>
    expect((await daemon.post('sender/move', { sender: 'camera' })).receivers).toHaveLength(4),
  );
  await expect(daemon.post('sender/move', { sender: 'camera', confirm })).rejects.toThrow(/preview/);
  expect(plant.writes).toEqual([]);

  camera.movable = true;
  plant.auth.tokens.clear();
  expect(await daemon.says('sender', 'move', 'camera', '--yes')).toContain('Moved "camera"');
  expect(camera.groups).toEqual([expect.stringMatching(/^239\.22\./), expect.stringMatching(/^239\.23\./)]);
  for (const receiver of [idle, monitor, recorder, wall]) expect(receiver.groups).toEqual(camera.groups);
  expect(plant.writes.map(({ label }) => label).sort()).toEqual([
    'camera',
    'idle',
    'monitor',
    'recorder',
    'wall',
  ]);
  expect((await leasedBy(daemon))[camera.id]).toEqual(camera.groups);
  for (const token of plant.auth.tokens.keys()) expect(JSON.stringify(daemon.log)).not.toContain(token);
});
