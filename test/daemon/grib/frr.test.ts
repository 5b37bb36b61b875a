import { expect, test } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { render } from '../../../src/cli/mascctl/show/routes.js';
import { FrrRoutes } from '../../../src/store/sqlite/frr-routes.js';
import { Bench } from './bench.js';

const [A, B, AB, C] = ['239.1.0.0/24', '239.1.1.0/24', '239.1.0.0/23', '239.9.0.0/24'];

async function announcing(...routes) {
  const bench = new Bench();
  await bench.start({ frr: bench.frr }, ...routes);
  await installs(bench, routes);
  return bench;
}
const installs = (bench, installed, step = 0) =>
  bench.until(() => expect(bench.target).toMatchObject({ health: 'ok', installed }), step);
const fails = (bench, text) => bench.until(() => expect(bench.target.lastError?.text).toContain(text));

test('an aggregate is added before its part is removed', async () => {
  const bench = await announcing(A);
  bench.hold(A, B);
  await installs(bench, [AB]);
  expect(bench.lines('changes')).toEqual([`network ${A}`, `network ${AB}`, `no network ${A}`]);
});

test('a lost clash is cut out until it is kept, and a won one is not', async () => {
  const bench = await announcing(AB);
  const clash = (prefix, winner) => ({ ...parsePrefix(prefix), winner, kept: false });
  bench.clashes = [clash(A, 'local'), clash(B, 'remote')];
  bench.daemon.events.emit({ kind: 'clash' });
  await installs(bench, [A]);
  bench.clashes[1].kept = true;
  bench.daemon.events.emit({ kind: 'space-changed' });
  await installs(bench, [AB]);
});

test("the operator's line for the same prefix is neither adopted nor removed", async () => {
  const bench = new Bench();
  bench.write('networks', A);
  await bench.start({ frr: bench.frr }, A, C);
  await installs(bench, [C]);
  expect(render(bench.json, bench.clock.wall())).toMatch(/239.1.0.0\/24 +operator's line\n.* installed/);
  bench.hold();
  await installs(bench, []);
  expect(bench.lines('networks')).toEqual([A]);
});

test("a line to which the operator gave options is the operator's", async () => {
  const bench = await announcing(A);
  bench.write('networks', `${A} route-map out`);
  bench.hold(C);
  await installs(bench, [C]);
  expect(bench.lines('changes')).toEqual([`network ${A}`, `network ${C}`]);
});

test('a restart changes only what changed meanwhile', async () => {
  const bench = await announcing(A, C);
  await bench.start({ frr: bench.frr }, A);
  await installs(bench, [A]);
  expect(bench.lines('changes').slice(2)).toEqual([`no network ${C}`]);
});

test('a route is known as ours although the run that added it never ended well', async () => {
  const bench = new Bench();
  bench.write('die');
  await bench.start({ frr: bench.frr }, A);
  await fails(bench, 'status 1');
  expect(bench.lines('networks')).toEqual([A]);
  bench.remove('die', 'down');
  await bench.start({ frr: bench.frr });
  await bench.until(() => expect(bench.lines('networks')).toEqual([]));
});

test('nothing is added that cannot be recorded', async () => {
  const bench = new Bench();
  bench.state.database.exec('PRAGMA query_only = ON');
  await bench.start({ frr: bench.frr }, A);
  await fails(bench, 'readonly');
  expect(bench.lines('changes')).toEqual([]);
});

test('when additions are refused, lost space goes and held space stays', async () => {
  const bench = await announcing(A, C);
  bench.write('refuse');
  bench.hold(A, B);
  await fails(bench, '% Refused');
  expect(bench.lines('networks')).toEqual([A]);
});

test('an outage is retried ever more slowly, logged once, and mended', async () => {
  const bench = new Bench();
  bench.write('down');
  await bench.start({ frr: bench.frr }, A);
  const start = bench.clock.monotonic();
  await bench.until(() => expect(bench.lines('runs').length).toBeGreaterThanOrEqual(5), 0.5);
  expect(bench.clock.monotonic() - start).toBeGreaterThanOrEqual(1 + 2 + 4 + 8);
  expect(bench.problems()).toMatchObject([{ kind: 'frr' }]);
  bench.remove('down');
  await installs(bench, [A], 5);
  expect(bench.reports.map(({ name }) => name)).toEqual(['routes-failing', 'routes-changed', 'routes-ok']);
  expect(bench.problems()).toEqual([]);
});

test('a hung vtysh is ended, and has no second one beside it', async () => {
  const bench = new Bench();
  bench.write('hung');
  await bench.start({ frr: { ...bench.frr, timeout: 1 } }, A);
  await bench.until(() => expect(bench.lines('runs')).toHaveLength(1));
  bench.hold(C);
  bench.time.run(0);
  await expect.poll(() => bench.target.lastError?.text, { timeout: 20_000 }).toContain('within 1s');
  expect(bench.lines('runs')).toHaveLength(1);
});

test.for([
  ['router bgp 64500 vrf red', 'mascd never creates one'],
  ['router bgp 64999', 'bgpd runs AS 64999, but the config says 64500'],
])('"%s" is left alone', async ([head, text]) => {
  const bench = new Bench();
  bench.write('head', head);
  await bench.start({ frr: { ...bench.frr, as: 64500 } }, A);
  await fails(bench, text);
  expect(bench.lines('runs')).toHaveLength(1);
});

test.for(['reload', 'start'])('routes leave an FRR that a %s finds gone from the config', async (how) => {
  const bench = await announcing(A);
  bench.write('down');
  if (how === 'reload') expect(await bench.reload(undefined)).toEqual(['removed grib.frr']);
  else await bench.start(undefined, A);
  await fails(bench, 'failed to connect');
  bench.remove('down');
  await bench.until(() => expect(bench.json).toEqual({ routes: [A], targets: [] }), 1);
  expect(bench.lines('networks')).toEqual([]);
});

test('routes come and go beside an instance that the config does not show', async () => {
  const bench = new Bench();
  bench.write('hidden');
  await bench.start({ frr: bench.frr }, A);
  await installs(bench, [A]);
  bench.hold(C);
  await installs(bench, [C]);
  expect(bench.lines('networks')).toEqual([C]);
  expect(new Set(bench.lines('runs'))).toEqual(new Set(['history in /dev/null']));
});

const strays = (bench, stray) => bench.until(() => expect(bench.target.stray).toEqual(stray), 10);

test.for(['there', 'missing'])('a line that was %s at its release, and returns, is reported', async (was) => {
  const bench = await announcing(A);
  if (was === 'missing') bench.write('networks');
  bench.hold();
  await installs(bench, []);
  bench.write('networks', A, C);
  await bench.start({ frr: bench.frr });
  await strays(bench, [A]);
  expect(bench.problems()).toEqual([{ kind: 'stray-route', text: expect.stringContaining(A) }]);
  expect(render(bench.json, bench.clock.wall())).toMatch(/239.1.0.0\/24 +STRAY.* stray routes .*no network/s);
  expect(bench.lines('networks')).toEqual([A, C]);

  bench.write('networks', `${A} route-map mine`);
  await strays(bench, []);
  expect(bench.problems()).toEqual([]);
});

test('a line that returns is stray only once its space is not held', async () => {
  const bench = await announcing(A);
  bench.hold(A, B);
  await installs(bench, [AB]);
  bench.write('networks', A, AB);
  bench.hold(A, B, C);
  await installs(bench, [AB, C]);
  expect(bench.target.stray).toEqual([]);
  bench.hold(B);
  await strays(bench, [A]);
});

test('only the last 10,000 former routes are remembered', () => {
  const { state, frr } = new Bench();
  const record = new FrrRoutes(state.database);
  const many = Array.from({ length: 9999 }, (_, index) => `ff18::${index}:0/112`);
  for (const routes of [[A], [B], [A], many, []]) record.replace(frr, routes);
  expect(record.formerAmong([A, B])).toEqual([A]);
  expect(record.formerAmong(many)).toHaveLength(9999);
});

test('routes that a reload of FRR removed are logged and put back at the next check', async () => {
  const bench = await announcing(A);
  const { checked } = bench.target;
  bench.write('networks');
  bench.time.run(bench.frr.checkInterval);
  await bench.until(() => expect(bench.reports.at(-2).name).toBe('routes-vanished'));
  expect(bench.lines('networks')).toEqual([A]);
  expect(Date.parse(bench.target.checked) - Date.parse(checked)).toBe(bench.frr.checkInterval * 1000);
});

test.for([
  ['is back at the next check stays theirs', [A], { installed: [], foreign: [A] }],
  ['is still gone then is replaced by ours', [], { installed: [A], foreign: [] }],
])("an operator's line that vanishes and %s", async ([, lines, result]) => {
  const bench = new Bench();
  bench.write('networks', A);
  await bench.start({ frr: bench.frr }, A);
  await bench.until(() => expect(bench.target).toMatchObject({ health: 'ok', foreign: [A] }));
  bench.write('networks');
  bench.time.run(bench.frr.checkInterval);
  await bench.until(() => expect(bench.target.foreign).toEqual([]));
  bench.write('networks', ...lines);
  bench.time.run(2);
  await bench.until(() => expect(bench.target).toMatchObject(result));
  expect(bench.lines('networks')).toEqual([A]);
});
