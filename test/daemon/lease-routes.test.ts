import { expect, test } from 'vitest';
import { parseRange } from '../../src/address/text.js';
import { historyOf } from '../../src/daemon/services/leases/history.js';
import { leaseHandlers } from '../../src/daemon/services/leases/routes.js';
import { LeaseRig } from '../leases/rig.js';

const open = () => LeaseRig.open({ ranges: ['239.1.1.0/24'] });

test('the history of a name includes what its leases did before they got it, in order', async () => {
  const rig = await open();
  const { engine } = rig;
  for (const step of [
    () => rig.request({ name: 'a' }),
    () => rig.request({ name: 'cam' }),
    () => engine.edit({ name: 'a' }, { name: 'b' }),
    () => engine.release({ name: 'cam' }),
    () => engine.edit({ name: 'b' }, { name: 'cam' }),
    () => engine.edit({ name: 'cam' }, { name: 'z' }),
    () => engine.release({ name: 'z' }),
  ]) {
    await step();
    await rig.run(1, 1);
  }
  const told = async (limit) =>
    (await historyOf('cam', limit, engine)).map(({ action, name }) => `${action} ${name}`);
  const all = ['granted a', 'granted cam', 'renamed b', 'released cam', 'renamed cam', 'renamed z'];
  expect(await told(100)).toEqual(all);
  expect(await told(5)).toEqual(all.slice(-5));
  expect(await told(4)).toEqual(all.slice(-4));
});

test('the history searches for a text that is no group, whole name or ID, and tells whole stories', async () => {
  const rig = await open();
  const { engine } = rig;
  await rig.request({ name: 'cam', addresses: [0xef010101] });
  await rig.request({ name: 'Caméra 2', addresses: [0xef010114] });
  await engine.edit({ name: 'Caméra 2', by: 'token noc' }, { labels: { studio: 'A' }, ports: [2000] });
  await engine.release({ name: 'Caméra 2' });
  const told = async (text, limit = 99) =>
    (await historyOf(text, limit, engine)).map(({ action, name }) => `${action} ${name}`);
  const second = ['granted', 'edited', 'released'].map((action) => `${action} Caméra 2`);
  expect(await told('cam')).toEqual(['granted cam']);
  for (const text of ['CAM', '239.1.1.0/24', '239.1.*'])
    expect(await told(text), text).toEqual(['granted cam', ...second]);
  for (const text of ['camera', 'studio=A', '2000', 'noc']) expect(await told(text), text).toEqual(second);
  expect(await told('camera', 2)).toEqual(second.slice(1));
  for (const text of ['239.1.1.2', 'studio=B', ' ']) expect(await told(text), text).toEqual([]);
});

test("a group or a stream's name in the place of a lease's changes nothing, and the refusal names the lease", async () => {
  const rig = await open();
  await rig.request({ name: 'Unit 1' });
  await rig.engine.edit({ name: 'Unit 1' }, { name: 'Unit 2', only: () => true });
  const handlers = leaseHandlers({ leases: rig.engine, node: { clock: rig.clock } });
  for (const verb of ['edit', 'release'])
    for (const [id, hint] of [
      ['Unit 2', '"Unit 2" is a stream of the lease "Unit 1"'],
      ['239.1.1.0', '"239.1.1.0" is a group of the lease "Unit 1"'],
      ['Unit 3', 'it may have expired'],
    ])
      await expect(
        handlers[`POST /v1/lease/${verb}`]({ id, name: 'x' }, { by: 'test', response: {} }),
      ).rejects.toMatchObject({
        status: 404,
        message: `there is no such lease; ${hint}`,
      });
  expect(rig.engine.named('Unit 1')).toBeDefined();
});

test('of two requests for one new name, the second is refused and changes nothing', async () => {
  const rig = await open();
  const handlers = leaseHandlers({ leases: rig.engine, node: { clock: rig.clock } });
  const request = (body) =>
    handlers['POST /v1/lease/request']({ name: 'cam', onlyNew: true, ...body }, { by: 'test' });
  const [first, second] = await Promise.allSettled([
    request({ time: 60 }),
    request({ time: 600, labels: { room: '3' } }),
  ]);
  expect(second.reason).toMatchObject({
    status: 409,
    message: 'a lease has this name already, with 239.1.1.0; choose another name',
  });
  const { id, start } = rig.engine.named('cam');
  expect(id).toBe(first.value.id);
  expect(rig.engine.named('cam')).toMatchObject({ expires: start + 60, details: undefined });

  await rig.run(61, 1);
  expect((await request({})).id).not.toBe(id);
});

test('a pair that is refused names the leg without room', async () => {
  const legs = ['239.1.1.0/24', '239.2.1.0/24'].map(parseRange);
  await expect((await open()).request({ legs })).rejects.toThrow(
    'for the leg 239.2.1.0-239.2.1.255, too few',
  );
});
