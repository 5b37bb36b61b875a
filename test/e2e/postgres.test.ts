import { request } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, Lab, run } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { Cluster, POSTGRES } from '../support/postgres.js';

const statusOfRequest = ({ socket }) =>
  new Promise((resolve, reject) => {
    const headers = { 'content-type': 'application/json' };
    request({ socketPath: socket, method: 'POST', path: '/v1/lease/request', headers }, (response) =>
      resolve(response.resume().statusCode),
    )
      .on('error', reject)
      .end('{}');
  });

test('two servers on one database outlive the loss of one, and of the database', async (context) => {
  requires(context, POSTGRES);
  const [cluster, lab] = await Promise.all([Cluster.create(), Lab.open()]);
  onTestFinished(() => cluster.remove());
  const leases = { ranges: ['239.255.0.0/16'], database: await cluster.database() };
  const serverOf = (host) => `${lab.loopback.address(host)}:${lab.loopback.port}`;
  const [victim, survivor] = await Promise.all(
    [1, 2].map((host) => {
      const peers = [lab.peer(3 - host, 'internal', { domain: 64500 })];
      const madcap = { listen: serverOf(host) };
      return lab.daemon(host, { domain: 64500, peers, pools: ['239.192.0.0/14'], leases, madcap }).start();
    }),
  );

  const madcap = async (host, ...args) => {
    const { status, stdout, stderr } = await run(
      'mascctl',
      'madcap',
      ...args,
      '--server',
      serverOf(host),
      '--json',
    );
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  const mobile = await madcap(1, 'request', '--time', '1h');

  const [fromVictim, fromSurvivor] = [[], []];
  let killed: Promise<unknown>;
  async function loadVictim() {
    try {
      for (;;) {
        fromVictim.push(await victim.post('lease/request', { count: 2, time: '1h' }));
        if (fromVictim.length >= 200) killed ??= victim.stop('SIGKILL');
      }
    } catch (error) {
      if (!killed) throw error;
    }
  }
  async function loadSurvivor() {
    for (let more = 10; more > 0; more -= killed ? 1 : 0)
      fromSurvivor.push(await survivor.post('lease/request', { count: 2 }));
  }
  await Promise.all(Array.from({ length: 16 }, (_, n) => (n % 2 ? loadVictim() : loadSurvivor())));
  await killed;

  const acknowledged = [...fromVictim, ...fromSurvivor];
  expect(new Set(acknowledged.flatMap(({ addresses }) => addresses)).size).toBe(acknowledged.length * 2);
  const stored = new Map((await survivor.get('leases')).map((lease) => [lease.id, lease]));
  expect(acknowledged.map(({ id }) => stored.get(id))).toEqual(acknowledged);
  const [{ id, addresses, expires }] = fromVictim;
  const renewed = await survivor.post('lease/renew', { id, time: '2h' });
  expect(renewed.addresses).toEqual(addresses);
  expect(renewed.expires > expires).toBe(true);
  await survivor.post('lease/release', { id });

  // Server Mobility (RFC 2730 §2.13.1).
  expect((await madcap(2, 'renew', mobile.id)).addresses).toEqual(mobile.addresses);
  await madcap(2, 'release', mobile.id);

  await cluster.stop();
  expect(await statusOfRequest(survivor)).toBe(503);
  await expect(survivor.post('lease/request', {})).rejects.toThrow('store is unavailable: PostgreSQL at');
  await victim.start();
  await eventually(async () => expect(JSON.stringify(await survivor.get('peers'))).toMatch(/"established"/i));

  await cluster.start();
  const named = await eventually(() => survivor.post('lease/request', { name: 'cam' }));
  expect((await eventually(() => victim.post('lease/request', { name: 'cam' }))).id).toBe(named.id);
  const after = new Set((await victim.get('leases')).map((lease) => lease.id));
  expect(acknowledged.filter((lease) => !after.has(lease.id))).toEqual([fromVictim[0]]);
  expect(after.has(mobile.id)).toBe(false);
  expect(await survivor.stop()).toBe(0);
});
