import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { parse, stringify } from 'yaml';
import { certificates } from '../daemon/tls/certificates.js';
import { eventually, Lab, run } from '../support/lab.js';

const pools = ['239.192.0.0/14'];
const PREFIX = '239.192.0.0/24';

async function metrics({ socket }) {
  const response = await new Promise((resolve, reject) =>
    get({ socketPath: socket, path: '/metrics' }, resolve).on('error', reject),
  );
  return text(response);
}

/** `mascd_problems`, by kind. */
async function gauge(daemon) {
  const samples = (await metrics(daemon)).matchAll(/^mascd_problems\{kind="(.*)"\} (\d+)$/gm);
  return Object.fromEntries([...samples].map(([, kind, value]) => [kind, Number(value)]));
}

/** Waits until the status, the metric and the log have these kinds of problem, and the first two no other. */
const names = (daemon, ...kinds) =>
  eventually(async () => {
    const { problems } = await daemon.get('status');
    expect([...new Set(problems.map(({ kind }) => kind))].sort()).toEqual(kinds);
    const raised = Object.entries(await gauge(daemon)).filter(([, value]) => value > 0);
    expect(raised.map(([kind]) => kind).sort()).toEqual(kinds);
    for (const { kind, text } of problems)
      expect(daemon.log).toContainEqual(
        expect.objectContaining({ event: 'problem', problem: kind, msg: text }),
      );
  });

/** The process that `start` spawns at once finds the host's clock at `time`. */
function at(time, start) {
  vi.stubEnv('SHIFTED_TO', time);
  vi.stubEnv('NODE_OPTIONS', `--import=${new URL('shifted-clock.js', import.meta.url)}`);
  try {
    return start();
  } finally {
    vi.unstubAllEnvs();
  }
}

test('a copied config leases nothing, the original goes on, and they and their parent name it', async () => {
  const lab = await Lab.open();
  const child = { domain: 64502, node: 2, demand: [{ prefix: PREFIX }], peers: [lab.peer(1, 'parent')] };
  const [parent, original] = await Promise.all([
    lab
      .daemon(1, {
        pools,
        demand: [{ prefix: '239.192.0.0/20', for: 'children' }],
        peers: [lab.peer(2, 'child'), lab.peer(3, 'child', { domain: 64502 })],
      })
      .start(),
    lab.daemon(2, child).start(),
  ]);
  await original.holds('local', [PREFIX]);
  const first = await original.post('lease/request', { name: 'first' });

  const copy = await lab.daemon(3, child).start();
  await expect(copy.post('lease/request', { name: 'early' })).rejects.toThrow();
  for (const daemon of [parent, original]) await names(daemon, 'duplicate-identity');
  // To the copy, the original's prefixes look like its own from before a lost disk.
  await names(copy, 'duplicate-identity', 'leases-untrusted');
  await expect(copy.post('lease/request', { name: 'late' })).rejects.toThrow("this node's identity");
  expect(await copy.get('leases')).toEqual([]);

  const second = await original.post('lease/request', { name: 'second' });
  expect([first.addresses, second.addresses]).toEqual([['239.192.0.0'], ['239.192.0.1']]);
  expect(await original.post('lease/renew', { id: first.id })).toMatchObject({ state: 'active' });
});

test.for([
  ['2107-01-01', 'after January 2106'],
  ['1970-01-01', 'before 2026'],
])(
  'a daemon that starts on %s says why it waits, and works once its clock is mended',
  async ([time, why]) => {
    const lab = await Lab.open();
    const daemon = lab.daemon(1, { pools, demand: [{ prefix: PREFIX }] });
    await at(time, () => daemon.start());
    await names(daemon, 'clock');
    await expect(daemon.post('lease/request', { name: 'desk' })).rejects.toThrow(why);
    const shown = await at(time, () => daemon.says('show', 'status'));
    expect(shown.replaceAll('\n  ', ' ')).toMatch(new RegExp(`^PROBLEM: clock .*it shows a time ${why}`));
    expect(shown).toMatch(/started \d+s ago/);
    expect(await daemon.get('claims')).toEqual([]);

    process.kill((await daemon.get('status')).pid, 'SIGUSR2');
    await daemon.holds('local', [PREFIX]);
    await names(daemon);
    expect(Math.abs(Date.parse((await daemon.get('status')).started) - Date.now())).toBeLessThan(60_000);
    const { id, expires } = await daemon.post('lease/request', { name: 'desk', time: '1h' });
    expect(Math.abs(Date.parse(expires) - Date.now() - 3600_000)).toBeLessThan(60_000);

    // A wrong clock at a later start takes nothing away.
    expect(await daemon.stop()).toBe(0);
    await at(time, () => daemon.start());
    await names(daemon, 'clock');
    expect(await at(time, () => daemon.says('show', 'leases'))).toMatch(
      new RegExp(`desk +active +(1h|59m).* ${id}`),
    );
  },
);

test('differing pools and waiting periods are named on both sides, until a reload mends them', async () => {
  const lab = await Lab.open();
  const differing = { pools: ['239.192.0.0/16'], timers: { 'waiting-period': 3 } };
  const both = await Promise.all([
    lab.daemon(1, { pools, peers: [lab.peer(2, 'sibling')] }).start(),
    lab.daemon(2, { ...differing, peers: [lab.peer(1, 'sibling')] }).start(),
  ]);
  for (const daemon of both) await names(daemon, 'pools', 'waiting-period');
  const [, odd] = both;
  const [warnings] = (await odd.says('show', 'status')).split('\n\nDaemon');
  expect(warnings).toMatch(/^PROBLEM: pools\n {2}Peer .* has the pools 239.192.0.0\/14/m);
  expect(warnings).toContain('See docs/reference/problems.md#waiting-period in the manual.');
  expect(warnings).not.toMatch(/.{80}/);

  const config = parse(readFileSync(odd.file, 'utf8'));
  writeFileSync(odd.file, stringify({ ...config, pools, timers: { ...config.timers, 'waiting-period': 2 } }));
  await odd.post('reload', {});
  for (const daemon of both) {
    await names(daemon);
    const ended = () => daemon.log.filter(({ event }) => event === 'problem-ended');
    await eventually(() =>
      expect(
        ended()
          .map(({ problem }) => problem)
          .sort(),
      ).toEqual(['pools', 'waiting-period']),
    );
  }

  // Every kind that any service has added is there at 0, and has its alert and its entry in the manual.
  const kindsIn = (file, pattern) => {
    const page = readFileSync(new URL(`../../${file}`, import.meta.url), 'utf8');
    return Object.fromEntries([...page.matchAll(pattern)].map(([, kind]) => [kind, 0]));
  };
  // These have alerts on metrics of their own, which say more.
  const own = { 'peer-down': 0, clash: 0, demand: 0, 'prefix-expiring': 0, 'lease-store': 0, zone: 0 };
  expect(await gauge(odd)).toEqual({
    ...own,
    ...kindsIn('config/alerts.yml', /mascd_problems\{kind="(.*)"\} > 0/g),
  });
  expect(await gauge(odd)).toEqual(kindsIn('docs/reference/problems.md', /^### `(.*)`/gm));
});

test('a monitor hears of a failed reload, a stopped daemon, and what a start finds', async () => {
  const lab = await Lab.open();
  const daemon = await lab.daemon(1, { leases: { ranges: ['239.1.1.0/24'] } }).start();
  const check = async () => {
    const { status, stdout } = await daemon.mascctl('show', 'status', '--check');
    return `${status} ${stdout}`;
  };
  await daemon.post('lease/request', { name: 'desk' });
  expect(await check()).toBe('0 MASCD OK - 0 of 0 peers established, 1 lease\n');

  const config = parse(readFileSync(daemon.file, 'utf8'));
  const write = (more) => writeFileSync(daemon.file, stringify({ ...config, ...more }));
  write({ pols: [] });
  await expect(daemon.post('reload', {})).rejects.toThrow('pols');
  expect(await check()).toMatch(/^1 MASCD WARNING - reload\n.*pols/);
  await daemon.stop();

  const { ca, issue } = certificates();
  const tls = { ca, ...issue('old', 'DNS:old', { days: -1 }) };
  write({ leases: { ranges: ['239.1.2.0/24'] }, pools, peers: [lab.peer(2, 'sibling', { tls })] });
  const expired = /Our certificate "CN=old" in \S+ expired on/;
  const [stopped, checked] = await Promise.all([check(), run('mascd', '--config', daemon.file, '--check')]);
  expect(stopped).toMatch(/^3 MASCD UNKNOWN - mascd is not running/);
  expect(checked).toMatchObject({ status: 0, stderr: expect.stringMatching(expired) });

  await daemon.start();
  expect(await check()).toMatch(/^2 MASCD CRITICAL - certificate, leases-lost\n.*\n.*1 lease is lost/);
  await names(daemon, 'certificate', 'leases-lost');
  const [, expiry] = (await metrics(daemon)).match(/^mascd_certificate_expiry_time_seconds.*"own".* (\d+)$/m);
  expect(Date.now() / 1000 - expiry).toBeCloseTo(86_400, -3);
  expect((await daemon.post('reload', {})).notes).toEqual([expect.stringMatching(expired)]);

  issue('old', 'DNS:old');
  await daemon.post('lease/release', { id: 'desk' });
  expect(await daemon.post('reload', {})).not.toHaveProperty('notes');
  await names(daemon);
});
