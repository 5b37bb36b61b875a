import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openDatabase } from '../../src/store/sqlite/connection.js';
import { AWKWARD_DEVICES } from '../nmos/fake/plant.js';
import { eventually } from '../support/lab.js';
import { controllerOf, groupsBy, leasedBy, plantOf } from './nmos-lab.js';

const EACH = 20;
/** A multiple of EACH. The full size takes 20 s: NMOS_SENDERS=2000 npx vitest run test/e2e/nmos-plant */
const SENDERS = Number(process.env.NMOS_SENDERS ?? 200);

/** Reads the state file itself, which shows a transaction only once it is synced. */
function onDisk({ stateDir }) {
  const database = openDatabase(join(stateDir, 'state.db'), { readOnly: true });
  const lease = database.prepare('SELECT details FROM leased JOIN leases USING (serial) WHERE address = ?');
  return {
    isLeased: (group, sender) => lease.all(group).some(({ details }) => details.includes(sender)),
    close: () => database.close(),
  };
}

test(`${SENDERS} two-leg senders get distinct groups through kill -9, and a restart writes to none`, async () => {
  const plant = await plantOf({ registry: { quirks: { pageLimit: 70, slashRedirect: true } } });
  for (let at = 0; at < SENDERS / EACH; at++)
    await plant.addDevice({ ...AWKWARD_DEVICES[at % AWKWARD_DEVICES.length], senders: EACH });
  const daemon = (await controllerOf(plant))({ mode: 'assign' });
  const settles = async (state, count) => {
    await eventually(async () => {
      expect(await daemon.get('senders', { state: 'reading', limit: 1 })).toEqual([]);
      expect(await daemon.get('senders', { state: 'waiting', limit: 1 })).toEqual([]);
      expect((await daemon.get('senders', { state })).length).toBe(count);
    });
  };

  const early = [];
  let disk = null;
  let killed = null;
  plant.onWrite = async ({ id, body }) => {
    disk ??= onDisk(daemon);
    early.push(...body.transport_params.filter((leg) => !disk.isLeased(leg.destination_ip, id)));
    // The device acts on this one when mascd is dead already.
    if (plant.writes.length === SENDERS / 2) {
      killed = daemon.stop('SIGKILL');
      await killed;
    }
  };
  await daemon.start();
  await eventually(() => expect(killed).not.toBeNull());
  await killed;
  await eventually(() => expect(plant.writes.every(({ status }) => status)).toBe(true));
  disk.close();
  disk = null;

  // With these out of sight, nothing but their leases keeps their groups from the others.
  const ids = new Set(plant.writes.map(({ id }) => id));
  const written = plant.senders.filter(({ id }) => ids.has(id));
  const beforeKill = groupsBy(written);
  expect(written.length).toBeLessThan(SENDERS);
  for (const sender of written) sender.unregister();
  await daemon.start();
  await eventually(() => expect(plant.writes.length).toBeGreaterThanOrEqual(SENDERS));
  await settles('leased', SENDERS - written.length);
  disk.close();

  const groups = groupsBy(plant.senders);
  const all = Object.values(groups).flat();
  expect(early).toEqual([]);
  expect(all.filter((group) => !/^239\.2[0-3]\./.test(group))).toEqual([]);
  expect(new Set(all).size).toBe(2 * SENDERS);
  expect(groupsBy(written)).toEqual(beforeKill);

  await daemon.stop();
  for (const sender of written) sender.register();
  await daemon.start();
  await settles('leased', SENDERS);
  expect(plant.writes.length).toBe(SENDERS);
  expect(await leasedBy(daemon)).toEqual(groups);
  expect(Math.max(...plant.devices.map(({ mostAtOnce }) => mostAtOnce))).toBeLessThanOrEqual(8);
}, 120_000);
