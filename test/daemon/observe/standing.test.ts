import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parsePrefix, parseRange } from '../../../src/address/text.js';
import { verdictOn } from '../../../src/cli/mascctl/show/verdict.js';
import { faultsOf } from '../../../src/config/certificates.js';
import { SERVICES } from '../../../src/daemon/daemon.js';
import { Problems } from '../../../src/daemon/host/problems.js';
import { stateProblems, watchedStorage } from '../../../src/daemon/services/masc/problems.js';
import { DAY } from '../../../src/time/duration.js';
import { LeaseRig } from '../../leases/rig.js';

const prefix = parsePrefix('239.192.0.0/24');
const peer = { settings: { address: '192.0.2.2' }, state: 'active' };
const short = (cause) => ({ status: () => ({ shortfalls: [{ cause }] }) });
const holding = (left, pending = []) => ({
  addressSets: () => ({ managed: [{ ...prefix, since: -30 * DAY, expires: left }], local: [], pending }),
});
const WELL = {
  peers: () => [],
  clashes: () => [],
  problems: () => [],
  ...short('delay'),
  ...holding(9 * DAY),
};

function watch(state, more = () => []) {
  const rig = { now: 0, logged: [], node: { ...WELL, ...state } };
  const timer = (poll) => Object.assign(rig, { poll }) && { start() {} };
  const clock = { wall: () => rig.now, monotonic: () => rig.now, timer };
  const ofState = stateProblems({ node: rig.node, clock });
  const all = () => [...rig.node.problems(), ...ofState(), ...more()];
  const problems = new Problems(SERVICES, all, clock, ({ kind }) => rig.logged.push(kind));
  const kindsAt = (now) => {
    rig.now = now;
    rig.poll();
    return problems.all().map(({ kind }) => kind);
  };
  return { ...rig, problems, kindsAt };
}

test.for([
  ['peer-down', 30, { peers: () => [{ ...peer, lastError: { text: `try ${performance.now()}` } }] }],
  ['peer-down', 30, { peers: () => [{ ...peer, disabled: true }] }],
  ['clash', 0, { clashes: () => [{ ...prefix, domain: 7 }] }],
  ['demand', 0, short('no-space')],
  ['demand', 30, short('no-parent')],
  ['prefix-expiring', 30, holding(3600)],
  ['leasing-held', 30, { obstacle: { stops: 'new', text: 'Checking.' } }],
])('%s stands after %i s, and is logged once as it starts and ends', ([kind, grace, state]) => {
  const { node, logged, kindsAt } = watch(state);
  expect(kindsAt(0)).toEqual(grace ? [] : [kind]);
  expect([kindsAt(30), kindsAt(31)]).toEqual([[kind], [kind]]);
  Object.assign(node, WELL, { obstacle: undefined });
  expect(kindsAt(32)).toEqual([]);
  expect(logged).toEqual(['problem', 'problem-ended']);
});

test('a renewal on its way is no problem, and what a problem causes is not a second one', () => {
  const rival = { kind: 'shares', text: 'Other shares.' };
  const { kindsAt } = watch({
    ...holding(3600, [{ ...prefix, wonIn: 60 }]),
    ...short('clock'),
    problems: () => [rival],
    obstacle: { stops: 'new', text: rival.text },
  });
  expect([kindsAt(0), kindsAt(60)]).toEqual([['shares'], ['shares']]);
});

test.for(['save', 'saveHeard'])('a failed %s stands until the state is saved', (write) => {
  const disk = {
    [write]() {
      throw new Error('disk is full');
    },
  };
  const storage = watchedStorage(disk);
  const { kindsAt } = watch({}, storage.problems);
  expect(() => storage[write]()).toThrow('full');
  expect(kindsAt(9999)).toEqual(['storage']);
  disk.save = () => {};
  storage.save();
  expect(kindsAt(9999)).toEqual([]);
});

test('the count of lost leases follows the list through restarts, releases, expiry and reloads', async () => {
  const rig = await LeaseRig.open({ ranges: ['239.1.1.0/24'] });
  const lost = async () => {
    const listed = (await rig.engine.list()).filter((lease) => rig.engine.stateOf(lease) === 'lost');
    expect(rig.engine.stranded).toEqual({ lost: listed.length, suspended: 0 });
    return listed.length;
  };
  const ask = (id, time) => rig.engine.request({ id, family: 4, time });
  for (const [index, time] of [600, 600, 7200, 7200].entries()) await ask(`0${index}`, time);
  expect(await lost()).toBe(0);
  const whole = rig.settings;
  rig.settings = { ...whole, ranges: [parseRange('239.1.2.0/24')] };
  await rig.start();
  expect(await lost()).toBe(4);
  await rig.engine.release({ id: '02' });
  await ask('09', 600);
  await rig.run(599);
  expect(await lost()).toBe(3);
  await rig.run(2);
  expect(await lost()).toBe(1);
  rig.engine.reconfigure(whole);
  expect(await lost()).toBe(0);
});

test('certificates are judged by their dates, with less notice for the short-lived', () => {
  const dated = (from, to, use = 'own') => ({
    file: use,
    use,
    subject: 'CN=a',
    from: from * DAY,
    to: to * DAY,
  });
  const kinds = (...all) => faultsOf(all, 0).map(({ kind }) => kind);
  expect(kinds(dated(-300, 31), dated(-1, 1))).toEqual([]);
  expect(kinds(dated(-300, 29), dated(-9, 1, 'ca'))).toEqual(Array(2).fill('certificate-expiring'));
  expect(kinds(dated(1, 300), dated(-9, -1, 'chain'), dated(-9, -1, 'ca'))).toEqual(
    Array(3).fill('certificate'),
  );
  expect(kinds(dated(-9, -1, 'ca'), dated(-9, 300, 'ca'))).toEqual(['certificate-expiring']);
});

test('a verdict puts the critical first, and has no performance data', () => {
  const problems = [
    { kind: 'reload', severity: 'warning', text: 'a|b\n' },
    { kind: 'clash', severity: 'critical', text: 'c' },
  ];
  expect(verdictOn({ problems })).toEqual({
    exitStatus: 2,
    text: 'MASCD CRITICAL - clash, reload\nclash (critical): c\nreload (warning): a\\x7cb\\x0a',
  });
  expect(verdictOn({}).exitStatus).toBe(3);
});

test('each kind has the severity of the alert that the manual names for it', () => {
  const read = (file) => readFileSync(new URL(`../../../${file}`, import.meta.url), 'utf8');
  const rules = parse(read('config/alerts.yml')).groups.flatMap(({ rules }) => rules);
  const rows = [...read('docs/reference/problems.md').matchAll(/^### `(.*?)`.*?Alert:\*\* `(\w+)`/gms)];
  expect(rows.length).toBeGreaterThan(20);
  expect(rows.map(([, kind]) => [kind, watch({}).problems.severities[kind]])).toEqual(
    rows.map(([, kind, name]) => [kind, rules.find(({ alert }) => alert === name)?.labels.severity]),
  );
});
