// The wiring of lapsed space, `forget` and `trust leases`. test/masc/lapses has the protocol's stories in virtual time.
import { mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { runSql } from '../../src/store/sqlite/connection.js';
import { eventually, Lab } from '../support/lab.js';

const BLOCK = '239.192.0.0/22';
const [FIRST, SECOND] = ['239.192.0.0/24', '239.192.1.0/24'];

/** Host 1 is a top-level parent that holds BLOCK for its children. The functions write a host's config anew. */
async function family(timers = {}) {
  const lab = await Lab.open();
  const common = { 'win-by': 'confirmation', timers: { 'waiting-period': 1, ...timers } };
  const parent = (...children) =>
    lab.daemon(1, {
      ...common,
      pools: ['239.192.0.0/20'],
      demand: [{ prefix: BLOCK, for: 'children' }],
      peers: children.map((host) => lab.peer(host, 'child')),
    });
  const child = (host, ...prefixes) =>
    lab.daemon(host, {
      ...common,
      peers: [lab.peer(1, 'parent')],
      demand: prefixes.map((prefix) => ({ prefix })),
    });
  return { parent, child };
}

const problemsOf = async (daemon) => (await daemon.get('status')).problems.map(({ text }) => text).join('\n');
const holderOf = async (daemon, address) => (await daemon.get('lookup', { address })).holder?.domain;
const metricsOf = ({ socket }) =>
  new Promise((resolve) =>
    get({ socketPath: socket, path: '/metrics' }, (response) => resolve(text(response))),
  );

test("a dark child's prefix lapses, stays its own across the parent's restart, and is freed by forget", async () => {
  const { parent, child } = await family({ 'claim-lifetime': 6, 'renew-interval': 1, 'clock-skew': 2 });
  const [top, dark, other] = [parent(2, 3), child(2, FIRST), child(3)];
  await Promise.all([top, dark, other].map((daemon) => daemon.start()));
  await dark.holds('local', [FIRST]);
  await dark.post('lease/request', { name: 'cam', keep: true });
  expect(await top.mascctl('forget', '64502', '--yes')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is not gone'),
  });
  await dark.stop('SIGKILL');
  await Promise.all([top, other].map((daemon) => daemon.holds('lapsed', [FIRST])));

  await Promise.all([top, other].map((daemon) => daemon.stop('SIGKILL')));
  await top.start();
  await top.holds('lapsed', [FIRST]);
  await other.start();
  await other.post('claim', { prefix: FIRST });
  await eventually(async () =>
    expect(JSON.stringify(await other.get('prefixes'))).toContain('mascctl forget'),
  );
  const [prefixes, lookup, map] = await Promise.all([
    top.says('show', 'prefixes'),
    top.says('lookup', '239.192.0.1'),
    top.says('map'),
  ]);
  expect(prefixes).toMatch(/LAPSED.*\n239.192.0.0\/24 +64502 +child/);
  expect(lookup).toContain('239.192.0.1 has lapsed, and is kept for domain 64502, a child.');
  expect(map).toMatch(/239.192.0.0\/24 +!+·+ +64502, lapsed/);
  expect(await metricsOf(top)).toContain('mascd_lapsed_addresses{holder="other",family="ipv4"} 256');

  expect(await top.mascctl('forget', '64502')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/would free:\n +239.192.0.0\/24 +lapsed/),
    stderr: expect.stringContaining('add --yes'),
  });
  expect((await other.get('prefixes')).local).toEqual([]);
  expect(await top.json('forget', '64502', '--yes')).toMatchObject({ forgotten: true, lapsed: [FIRST] });
  await other.holds('local', [FIRST]);
  expect(top.log.filter(({ event }) => event === 'domain-forgotten')).toMatchObject([{ domain: 64502 }]);
});

test("a dead child's prefixes are freed by release --force and by forget, once it is out of the peers", async () => {
  const { parent, child } = await family();
  const [top, dead, other] = [parent(2, 3), child(2, FIRST, '239.192.2.0/24'), child(3)];
  await Promise.all([top, dead, other].map((daemon) => daemon.start()));
  await dead.holds('local', [FIRST, '239.192.2.0/24']);
  await eventually(async () => expect(await holderOf(other, '239.192.2.1')).toBe(64502));
  await dead.stop('SIGKILL');
  parent(3);
  await top.post('reload', {});

  await top.post('release', { prefix: FIRST, force: true });
  for (const daemon of [top, other])
    await eventually(async () => expect(await holderOf(daemon, '239.192.0.1')).not.toBe(64502));
  expect(await top.post('forget', { domain: 64502 })).toMatchObject({ held: ['239.192.2.0/24'] });
  await other.post('claim', { prefix: '239.192.2.0/24' });
  await other.holds('local', ['239.192.2.0/24']);
});

test('a parent upgraded from format 1 confirms nothing until the child that is away has spoken', async () => {
  const { parent, child } = await family();
  const [top, away, other] = [parent(2, 3), child(2, FIRST), child(3, FIRST, SECOND)];
  await Promise.all([top, away].map((daemon) => daemon.start()));
  await away.holds('local', [FIRST]);
  await Promise.all([top, away].map((daemon) => daemon.stop()));
  const manual = readFileSync(new URL('../../docs/operating/upgrading.md', import.meta.url), 'utf8');
  for (const script of manual.match(/(?<=<<'SQL'\n)BEGIN;.*?COMMIT;/gs))
    runSql(join(top.stateDir, 'state.db'), script);

  await Promise.all([top, other].map((daemon) => daemon.start()));
  await eventually(async () => {
    expect((await top.get('status')).problems).toContainEqual(
      expect.objectContaining({ kind: 'children-unheard', text: expect.stringContaining('64502') }),
    );
    // A whole waiting period passes, which is as long as a parent without evidence would ask its children.
    const { pending } = await other.get('prefixes');
    expect(pending).toContainEqual(expect.objectContaining({ wonIn: 0, awaiting: expect.anything() }));
  });
  expect(await problemsOf(top)).not.toContain('trust leases');
  await away.start();
  await other.holds('local', [SECOND]);
  await away.holds('local', [FIRST]);
  expect([...away.log, ...other.log].filter(({ event }) => event === 'clash')).toEqual([]);
});

test('a site that loses its disk leases only from fresh space until its leases are trusted', async () => {
  const { parent, child } = await family();
  const [top, site] = [parent(2), child(2)];
  await Promise.all([top, site].map((daemon) => daemon.start()));
  const request = (body) => eventually(() => site.post('lease/request', { keep: true, ...body }));
  const [onAir] = (await request({ name: 'cam' })).addresses;
  const { prefix } = (await site.get('lookup', { address: onAir })).holder;
  await site.stop('SIGKILL');
  rmSync(site.stateDir, { recursive: true });

  await site.start();
  await eventually(async () => expect(await problemsOf(site)).toContain('mascctl trust leases'));
  const [fresh] = (await request({ name: 'new' })).addresses;
  const isInOld = async (address) =>
    (await site.get('leases', { within: prefix })).some(({ addresses }) => addresses.includes(address));
  expect(await isInOld(fresh)).toBe(false);
  await request({ name: 'cam', addresses: [onAir] });
  expect(await site.says('trust', 'leases')).toContain('The leases are trusted');
  expect(await problemsOf(site)).not.toContain('trust leases');
  expect(await isInOld((await request({ name: 'next', within: prefix })).addresses[0])).toBe(true);
});

test('a restored site with only ranges chooses no address, across restarts, until its leases are trusted', async () => {
  const lab = await Lab.open();
  const site = await lab.daemon(1, { leases: { ranges: ['239.10.0.0/24'] } }).start();
  const request = (body) => site.post('lease/request', { keep: true, ...body });
  await request({ name: 'old' });
  const backup = join(lab.folder, 'backup.db');
  await site.says('backup', backup);
  const [onAir] = (await request({ name: 'cam' })).addresses;
  await site.stop();
  rmSync(site.stateDir, { recursive: true });
  mkdirSync(site.stateDir);
  renameSync(backup, join(site.stateDir, 'state.db'));

  await site.start();
  await expect(request({ name: 'new' })).rejects.toThrow('mascctl trust leases');
  expect(await site.says('lookup', onAir)).toContain('may be in use: leases may be missing');
  await request({ name: 'cam', addresses: [onAir] });
  await site.stop('SIGKILL');
  await site.start();
  expect(await problemsOf(site)).toContain('mascctl trust leases');
  expect(await site.json('trust', 'leases')).toEqual({ changed: true });
  await site.stop('SIGKILL');
  await site.start();
  expect((await request({ name: 'new' })).addresses).not.toEqual([onAir]);
  expect(await site.post('trust/leases', {})).toEqual({ changed: false });
});
