import { expect, test } from 'vitest';
import { parseAddress } from '../../src/address/text.js';
import { LONGEST_TEXT, SightingTable } from '../../src/sightings/table.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';
import { seen, site } from './site.js';

const GROUP = parseAddress('239.1.1.1');
const groups = (from, count) => Array.from({ length: count }, (_, at) => ({ address: GROUP + from + at }));

function open(limits) {
  const time = new VirtualTime();
  const table = new SightingTable(time.clock(), limits);
  const say = (via, reporter, key, streams, lifetime = 100) =>
    table.report({ via, reporter, key }, streams, lifetime);
  return { time, table, say };
}

test('statements merge by source, group and port, and a sighting lasts as long as any of them', () => {
  const { time, table, say } = open();
  const stream = seen('239.1.1.1', { port: 5004, source: '192.0.2.1' });
  say('sap', 'a', 'hash 1', [{ ...stream, name: 'old', where: 'eth0' }]);
  const [{ firstSeen }] = table.on(GROUP);
  time.run(60);
  say('sap', 'a', 'hash 2', [{ ...stream, name: 'new' }]);
  expect(table.on(GROUP)).toMatchObject([
    { name: 'new', where: 'eth0', firstSeen, lastSeen: firstSeen + 60 },
  ]);
  say('nmos', 'device', 'id', [{ ...stream, name: 'label' }], Infinity);
  say('api', 'noc', 'other', [{ ...stream, port: 5006 }]);
  expect(table.on(GROUP)).toMatchObject([{ name: 'label', vias: ['nmos', 'sap'] }, { port: 5006 }]);
  time.run(1000);
  say('nmos', 'device', 'id', [{ ...stream, name: 'renamed' }], Infinity);
  expect(table.on(GROUP)).toMatchObject([{ name: 'renamed', vias: ['nmos'], firstSeen }]);
  say('nmos', 'device', 'id', []);
  expect([table.size, table.groups(), table.entries]).toEqual([0, [], { sap: 0, nmos: 0, api: 0 }]);
});

test('a flood is left out and counted, evicts nothing, and takes no room from another via', () => {
  const bound = { all: 5, each: 3 };
  const { time, table, say } = open({ sap: bound, nmos: bound, api: bound });
  expect(say('sap', 'old', 'k', groups(0, 1))).toBe(true);
  expect(say('sap', 'flood', 'k', groups(10, 4))).toBe(false);
  expect(say('sap', 'forged', 'k', groups(20, 2))).toBe(false);
  expect(say('api', 'noc', 'k', groups(30, 3))).toBe(true);
  expect(table.leftOut).toEqual({ sap: 2, nmos: 0, api: 0 });
  time.run(90);
  // What is established stays, even behind what is new in the same statement, and may move.
  expect(say('sap', 'old', 'k', [...groups(1, 1), ...groups(0, 1)])).toBe(false);
  expect(table.on(GROUP)).toHaveLength(1);
  expect(say('sap', 'old', 'k', groups(2, 1))).toBe(true);
  time.run(20);
  expect(table.groups()).toEqual([GROUP + 2]);
  expect(say('sap', 'forged', 'k', groups(20, 3))).toBe(true);
});

test('text is cut between characters, and what is no group beyond the link is ignored', () => {
  const { table, say } = open();
  say('sap', 'a', 'k', [
    seen('239.1.1.1', { name: '😀'.repeat(500) }),
    ...['224.0.0.251', 'ff02::fb', '10.0.0.1'].map((one) => seen(one)),
  ]);
  expect(table.groups()).toEqual([GROUP]);
  expect(table.on(GROUP)[0].name).toBe(`${'😀'.repeat(LONGEST_TEXT / 2 - 1)}…`);
});

test("2,000 two-leg senders of one device and a switch's 20,000 groups fit, and what does not is told once", async () => {
  const { daemon, nmos, sap, told, rig } = await site();
  for (let at = 0; at < 2000; at++) nmos(`id ${at}`, ...groups(2 * at, 2));
  daemon.sightings.report({ via: 'api', reporter: 'noc', key: '' }, groups(4000, 20_000), 60);
  expect(daemon.sightings.size).toBe(24_000);
  for (const key of ['a', 'b']) sap('192.0.2.66', key, ...groups(0, 4100));
  expect(told('sightings-left-out')).toHaveLength(1);
  expect(daemon.problems.all()).toMatchObject([
    { kind: 'sightings-full', text: expect.stringContaining('4104 so far, the last from 192.0.2.66') },
  ]);
  await rig.run(901, 1);
  expect(daemon.problems.all().map(({ kind }) => kind)).not.toContain('sightings-full');
});
