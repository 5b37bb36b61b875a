// Moves against the strict fake devices, which report as an offence any change but that of a group.
import { expect, onTestFinished, test, vi } from 'vitest';
import { parsePrefix } from '../../src/address/text.js';
import { ConnectionApis } from '../../src/daemon/services/nmos/devices.js';
import { NmosClient } from '../../src/daemon/services/nmos/http/client.js';
import { readResource } from '../../src/nmos/resources.js';
import { regroupedSdp } from '../../src/nmos/transport-file.js';
import { startPlant } from './fake/plant.js';
import { deviceResource, legsOfSdp } from './fake/resources.js';
import { World } from './rig.js';

const OLD = ['239.20.9.1', '239.20.10.1'];
const NEW = ['239.20.0.0', '239.20.0.1'];
const activation = { mode: 'activate_immediate' };
const groupsInFile = ({ active }) => legsOfSdp(active.transport_file.data).map((leg) => leg.multicast_ip);

async function bench(options) {
  const plant = await startPlant();
  const client = new NmosClient({
    registries: [],
    networks: plant.networks.map((each) => parsePrefix(each)),
  });
  onTestFinished(() => {
    client.close();
    plant.close();
  });
  const device = await plant.addDevice();
  const camera = device.addSender({ label: 'camera', groups: OLD, on: true, movable: true, ...options });
  const receiver = (more, change) => {
    const made = device.addReceiver({ sender: camera, ...more });
    if (change) made.change({ ...change, activation });
    return made;
  };
  const start = async () => {
    const world = Object.assign(new World(), { connectionApis: new ConnectionApis(client) });
    const resources = [camera, ...device.receivers].flatMap((each) => each.resources());
    for (const [kind, resource] of [['devices', deviceResource(device)], ...resources])
      world[kind].set(resource.id, readResource(kind, resource));
    const server = await world.server();
    await vi.waitFor(
      async () => {
        await world.run(0.5);
        expect(server.states).toEqual({ camera: 'leased' });
      },
      { timeout: 5000, interval: 10 },
    );
    return server;
  };
  return { plant, camera, receiver, start };
}

test('a move changes the groups of every receiver, in its SDP too, and nothing else', async () => {
  const { plant, camera, receiver, start } = await bench({ fec: ['auto', OLD[1]] });
  const both = (leg) => ({ transport_params: [leg, leg] });
  const withSdp = [
    receiver({}, { transport_params: [{}, { rtp_enabled: false }] }),
    receiver({}, both({ source_ip: null })),
    receiver({}, both({ interface_ip: '192.0.2.7', destination_port: 'auto' })),
    receiver({ on: false }),
    receiver({}, { sender_id: null }),
  ];
  const withoutSdp = [
    receiver({ byAddress: true, on: false }),
    receiver({ byAddress: true, quirks: { refusesSdp: 'no such format' } }, { sender_id: camera.id }),
  ];
  const crossed = receiver({}, { transport_params: legsOfSdp(camera.sdp).toReversed() });
  const server = await start();
  const { listeners } = await server.move('camera');

  expect(listeners.map(({ result, reason }) => [result, reason])).toEqual(
    Array(8).fill(['moved', undefined]),
  );
  expect([...withSdp, ...withoutSdp].map(({ groups }) => groups)).toEqual(Array(7).fill(NEW));
  expect([...withSdp, crossed].map(groupsInFile)).toEqual(Array(6).fill(NEW));
  expect(crossed.groups).toEqual(NEW.toReversed());
  expect(camera.staged.transport_params).toMatchObject([
    { source_port: 'auto', fec_destination_ip: 'auto' },
    { source_port: 'auto', fec_destination_ip: NEW[1] },
  ]);
  expect([plant.offences, server.stored]).toEqual([[], { 'nmos/camera': NEW }]);
});

test('a receiver that refuses the SDP is moved by parameters, and its reason is shown', async () => {
  const { plant, receiver, start } = await bench();
  const picky = receiver({ quirks: { refusesSdp: 'no such format' } });
  const { listeners } = await (await start()).move('camera');
  expect(listeners).toMatchObject([
    { result: 'moved', reason: expect.stringMatching(/500.*no such format/) },
  ]);
  expect([picky.groups, plant.offences]).toEqual([NEW, []]);
});

test('a sender that never applies its FEC destination is moved again and again', async () => {
  const { plant, camera, start } = await bench({ fec: OLD, quirks: { keepsFec: true } });
  const server = await start();
  for (let moves = 0; moves < 3; moves++) await server.move('camera');
  expect([camera.writes.length, server.stored, plant.offences]).toEqual([
    3,
    { 'nmos/camera': camera.groups },
    [],
  ]);
});

test('where two legs shared a group, each leg of a receiver follows its source', async () => {
  const { plant, camera, receiver, start } = await bench({ groups: [OLD[0], OLD[0]] });
  const straight = receiver();
  const blue = receiver({ sender: undefined, legs: 1 }, { transport_params: [legsOfSdp(camera.sdp)[1]] });
  await (await start()).move('camera');
  expect([straight.groups, groupsInFile(straight), blue.groups, plant.offences]).toEqual([
    NEW,
    NEW,
    [NEW[1]],
    [],
  ]);
});

test('assign keeps what is auto', async () => {
  const { plant, camera, start } = await bench({
    groups: ['auto', 'auto'],
    fec: ['auto', 'auto'],
    on: false,
  });
  await start();
  expect(camera.active.transport_params.map((leg) => leg.fec_destination_ip)).toEqual(NEW);
  expect([camera.groups, plant.offences]).toEqual([NEW, []]);
});

test('an SDP changes in its destinations and its version alone', () => {
  const sdp = (group, version) =>
    [
      'v=0',
      `o=- 7 ${version} IN IP4 192.0.2.1`,
      's=IN IP4 239.0.0.1',
      `c=IN IP4 ${group}/64`,
      'm=audio 5004 RTP/AVP 96',
      `a=source-filter:incl IN IP4 ${group} 192.0.2.1`,
      `a=rtcp:5005 IN IP4 ${group}`,
      'm=audio 5004 RTP/AVP 96',
      'c=IN IP4 239.0.0.10/64',
    ].join('\r\n');
  const targetOf = (group) => (group === 0xef000001 ? 0xef000002 : undefined);
  expect(regroupedSdp(sdp('239.0.0.1', '9007199254740993'), targetOf)).toBe(
    sdp('239.0.0.2', '9007199254740994'),
  );
  expect(regroupedSdp(sdp('239.0.0.3', 1), targetOf)).toBeUndefined();
});
