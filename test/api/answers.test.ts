// The lab holds every answer that it gets against its schema. This test sees to it that every route gives one.
import { once } from 'node:events';
import { request } from 'node:http';
import { createInterface } from 'node:readline';
import { buffer, json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { allRoutes } from '../../src/api/routes.js';
import { startPlant } from '../nmos/fake/plant.js';
import { eventually, Lab } from '../support/lab.js';
import { checkAnswer } from './check.js';

const PREFIX = '239.192.4.0/24';

test('every route of a daemon with peers, leases, routes and a clash answers as the table says', async () => {
  const lab = await Lab.open();
  const common = {
    pools: ['239.192.0.0/14'],
    'clash-resolution': 'manual',
    timers: { 'waiting-period': 1 },
    leases: { ranges: ['239.1.0.0/24'] },
    grib: { hook: ['false'] },
  };
  const plant = await startPlant();
  onTestFinished(() => plant.close());
  (await plant.addDevice()).addSender({ label: 'desk', groups: ['232.1.0.1', '232.1.0.2'], on: true });
  common.nmos = { registries: [plant.registry.url], networks: plant.networks, mode: 'assign' };
  const both = await Promise.all([1, 2].map((host) => lab.daemon(host, common).start()));
  const [one] = both;
  const open = async (name) => {
    const [response] = await once(request({ socketPath: one.socket, path: name.slice(4) }).end(), 'response');
    expect(response.statusCode).toBe(200);
    expect(response.headers['content-type']).toBe(
      allRoutes().find((route) => route.name === name).contentType,
    );
    one.asked.add(name);
    return response;
  };
  const stream = await open('GET /v1/events');
  const events = [];
  createInterface(stream)
    .on('line', (line) => events.push(JSON.parse(line)))
    .on('error', () => {});

  await Promise.all(both.map((daemon) => daemon.post('claim', { prefix: PREFIX })));
  await Promise.all(both.map((daemon) => daemon.holds('local', [PREFIX])));
  for (const [index, daemon] of both.entries()) {
    // This writes the running daemon's config file anew.
    lab.daemon(index + 1, { ...common, peers: [lab.peer(2 - index, 'sibling', { name: 'other' })] });
    expect((await daemon.post('reload', {})).changes).not.toEqual([]);
  }
  await one.holds('suspended', [PREFIX]);

  const { id } = await one.post('lease/request', { name: 'cam', within: '239.1.0.0/24', count: 2 });
  const { addresses } = await one.post('lease/renew', { id, time: '1h' });
  await one.post('lease/edit', { id, labels: { room: '3' }, port: 5004 });
  expect(await one.get('history', { q: 'cam' })).toHaveLength(2);
  expect((await one.get('occupancy', { range: '239.1.0.0/24', cells: 2 })).cells[0].active).toBe(2);
  expect((await one.get('whoami')).role).toBe('admin');
  const plan = await buffer(await open('GET /v1/export'));
  const upload = request({
    socketPath: one.socket,
    path: '/v1/import?rows=true',
    method: 'POST',
    headers: { 'content-type': 'application/octet-stream' },
  });
  const imported = await json((await once(upload.end(plan), 'response'))[0]);
  checkAnswer('POST /v1/import', imported);
  one.asked.add('POST /v1/import');
  expect(imported.unchanged).toBe(2);
  await one.post('sightings', { sightings: [{ address: '239.1.0.99', port: 5004, source: '192.0.2.7' }] });
  for (const list of ['sightings', 'conflicts', 'senders']) expect(await one.get(list)).not.toEqual([]);
  expect((await one.post('sightings/adopt', { dryRun: true })).adopted).toHaveLength(1);
  expect((await one.post('sender/move', { sender: 'desk' })).moved).toBe(false);
  const unmeetable = { size: '/14', within: '239.192.0.0/14' };
  await one.post('claim', unmeetable);
  for (const list of ['peers', 'claims', 'clashes', 'scopes', 'leases'])
    expect(await one.get(list)).not.toEqual([]);
  expect((await one.get('status')).unmet).not.toEqual([]);
  expect((await one.get('map')).spaces[0].holdings).not.toEqual([]);
  expect((await one.get('lookup', { address: '239.192.4.1' })).clashing).toHaveLength(2);
  expect((await one.get('lookup', { address: addresses[0] })).lease.id).toBe(id);
  await eventually(async () => expect((await one.get('routes')).targets[0].lastError).toBeDefined());
  // Zones need multicast: e2e/mzap.test.ts has full ones.
  expect((await one.get('zones')).zones).toEqual([]);
  expect(await one.get('jwks.json')).toEqual({ keys: [] });
  expect((await one.get('openapi.json')).paths).toHaveProperty(['/v1/status']);
  for (const name of ['GET /metrics', 'GET /v1/backup']) await once((await open(name)).resume(), 'end');

  await one.post('peer', { peer: 'other', action: 'trace' });
  await one.post('lease/release', { id });
  await one.post('unclaim', unmeetable);
  expect((await one.post('resolve', { prefix: PREFIX, choice: 'keep' })).clashes).toHaveLength(1);
  expect((await one.post('release', { prefix: PREFIX })).released).toEqual([PREFIX]);
  for (const what of ['clock', 'leases'])
    expect(await one.post(`trust/${what}`, {})).toEqual({ changed: false });
  await expect(one.post('forget', { domain: 64502 })).rejects.toThrow(/is not gone/);
  await one.post('peer', { peer: 'other', action: 'disable' });
  expect(await one.post('forget', { domain: 64502, dryRun: true })).toMatchObject({ held: [PREFIX] });

  stream.destroy();
  expect(events.length).toBeGreaterThan(3);
  for (const event of events) checkAnswer('GET /v1/events', event);
  expect(allRoutes().filter(({ name }) => !one.asked.has(name))).toEqual([]);
});
