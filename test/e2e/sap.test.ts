import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sap, sdp } from '../sap/packets.js';
import { eventually, Lab, scriptOf } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { Namespaces } from '../support/netns.js';

const NO_CAPABILITIES = ['--bounding-set=-all', '--inh-caps=-all', '--no-new-privs'];
/** Another program's listener, which has the port first and is in the group on eth2. */
const NEIGHBOUR = `const socket = require('dgram').createSocket({ type: 'udp4', reuseAddr: true });
socket.on('message', (data) => console.log(data.toString('latin1'))).bind(9875, () => {
  socket.addMembership('239.255.255.255', '10.0.2.1');
  console.log('ready');
});`;
/** Sends one packet again and again. The arguments are the group, the interface and the packet in hex. */
const ANNOUNCER = `const [, group, via, hex] = process.argv;
const socket = require('dgram').createSocket(group.includes(':') ? 'udp6' : 'udp4');
socket.bind(() => {
  socket.setMulticastInterface(via);
  setInterval(() => socket.send(Buffer.from(hex, 'hex'), 9875, group, () => {}), 100);
});`;

/** The daemon and the plant share eth1, which appears late, and eth2, on which the daemon does not listen at first. */
test('what ffmpeg and minisapserver announce is seen and avoided', async (context) => {
  requires(context, 'root', 'ip', 'setpriv', 'ffmpeg', 'sapserver');
  const namespaces = new Namespaces();
  const [host, plant] = [namespaces.add('host'), namespaces.add('plant')];
  const link = (n) =>
    namespaces.veth(
      { namespace: host, name: `eth${n}`, addresses: [`10.0.${n}.1/24`, `fd00:${n}::1/64`] },
      { namespace: plant, name: `eth${n}`, addresses: [`10.0.${n}.2/24`, `fd00:${n}::2/64`] },
    );
  const announce = (to, via, name, group) =>
    namespaces.spawn(plant, process.execPath, [
      '-e',
      ANNOUNCER,
      to,
      via,
      sap(sdp({ name, group })).toString('hex'),
    ]);
  link(2);
  let overheard = '';
  namespaces
    .spawn(host, process.execPath, ['-e', NEIGHBOUR])
    .stdout.on('data', (data) => (overheard += data));
  announce('239.255.255.255', '10.0.2.2', 'elsewhere', '239.9.9.9/1');
  const lab = await Lab.open();
  const daemon = lab.daemon(1, {
    leases: { ranges: ['239.255.12.0/30'] },
    sap: { interfaces: 'eth1' },
    // More groups than one socket may join.
    scopes: [
      { range: '239.255.0.0/16', name: 'Local' },
      ...Array.from({ length: 24 }, (_, n) => ({ range: `239.${n + 1}.0.0/16`, name: `Site ${n + 1}` })),
    ],
  });
  const command = [process.execPath, scriptOf('mascd'), '--config', daemon.file];
  namespaces.spawn(host, 'setpriv', [...NO_CAPABILITIES, ...command]);
  const problems = async () => (await daemon.get('status')).problems.filter(({ kind }) => kind === 'sap');
  const shows = (...names) =>
    eventually(async () =>
      expect((await daemon.get('sightings')).map(({ name }) => name).sort()).toEqual(names),
    );
  const edit = async (from, to) => {
    writeFileSync(daemon.file, readFileSync(daemon.file, 'utf8').replace(from, to));
    return (await daemon.post('reload', {})).changes;
  };

  await eventually(async () =>
    expect((await problems())[0].text).toContain('on eth1: there is no such interface'),
  );
  link(1);
  namespaces.run(plant, 'ip', 'route', 'add', '224.0.0.0/4', 'dev', 'eth1');
  const file = join(lab.folder, 'sap.cfg');
  writeFileSync(
    file,
    '[global]\nsap_delay=1\n[program]\nname=mini\nuser=u\nmachine=m\nsite=s\naddress=239.255.12.1\nport=1234\n',
  );
  namespaces.spawn(plant, 'sapserver', ['-f', file]);
  announce('239.24.255.255', '10.0.1.2', 'scoped', '239.24.0.1/1');
  announce('ff05::2:7ffe', '::%eth1', 'six', 'ff15::1');
  await eventually(async () => expect(await problems()).toEqual([]));
  // It repeats only every 5 s, so it starts once the daemon listens.
  const source = '-v error -re -f lavfi -i sine=r=8000 -c:a pcm_s16be -metadata title=ffmpeg -f sap';
  const ffmpeg = namespaces.spawn(plant, 'ffmpeg', [...source.split(' '), 'sap://239.255.12.0:5004']);

  await shows('ffmpeg', 'mini', 'scoped', 'six');
  expect(overheard).toContain('s=elsewhere');
  const common = { source: '10.0.1.2', via: 'sap', where: 'eth1' };
  expect(await daemon.json('show', 'sightings')).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ ...common, address: '239.255.12.0', port: 5004, name: 'ffmpeg' }),
      expect.objectContaining({ ...common, address: '239.255.12.1', port: 1234, name: 'mini' }),
    ]),
  );
  const leased = [];
  for (const name of ['a', 'b']) leased.push(...(await daemon.post('lease/request', { name })).addresses);
  expect(leased.sort()).toEqual(['239.255.12.2', '239.255.12.3']);

  ffmpeg.stdin.write('q');
  await shows('mini', 'scoped', 'six');

  expect(await edit('interfaces: eth1', 'interfaces: eth2')).toEqual(['changed sap.interfaces']);
  await shows('elsewhere');
  announce('239.77.255.255', '10.0.2.2', 'later', '239.77.0.1/1');
  await edit('239.24.0.0/16', '239.77.0.0/16');
  await shows('elsewhere', 'later');
  announce('224.0.0.56', '10.0.2.2', 'pipewire', '239.77.0.2/1');
  announce('239.255.0.63', '10.0.2.2', 'private', '239.77.0.3/1');
  await shows('elsewhere', 'later', 'pipewire');
  const groups = Array.from({ length: 64 }, (_, n) => `239.255.0.${n}`);
  expect(await edit(/^sap:\n/m, `sap:\n  groups: [${groups}]\n`)).toEqual(['changed sap.groups']);
  await shows('elsewhere', 'later', 'pipewire', 'private');
  expect(await problems()).toEqual([]);
  expect(await edit(/^sap:\n.*\n.*\n/m, '')).toEqual(['removed sap']);
  await shows();
}, 60_000);
