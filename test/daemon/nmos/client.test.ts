import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { parsePrefix } from '../../../src/address/text.js';
import { BOUNDS, NmosClient } from '../../../src/daemon/services/nmos/http/client.js';
import { HostQueues } from '../../../src/daemon/services/nmos/http/host-queues.js';
import { startPlant } from '../../nmos/fake/plant.js';
import { tempFolder } from '../../temp-folder.js';
import { certificates } from '../tls/certificates.js';

const ACCESS = { registries: [], networks: [parsePrefix('127.0.0.1/32')] };
const QUICK = { ...BOUNDS, connection: { maxBytes: 1024, time: 0.15 } };

async function serve(handler, host = '127.0.0.1', tls = undefined) {
  const server = tls
    ? https.createServer({ cert: readFileSync(tls.cert), key: readFileSync(tls.key) })
    : http.createServer();
  const seen = { server, connections: 0, requests: [] };
  server.on('connection', () => seen.connections++);
  server.on('request', (request, response) => {
    seen.requests.push(request);
    handler(request, response);
  });
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();
  return Object.assign(seen, { port, url: `${tls ? 'https' : 'http'}://${host}:${port}` });
}
const ok = (_request, response) => response.end('[]');

function clientOf(access = {}, ...rest) {
  const client = new NmosClient({ ...ACCESS, ...access }, ...rest);
  onTestFinished(() => client.close());
  return client;
}

test('no spelling, name, redirect or WebSocket reaches an address outside the networks', async () => {
  const forbidden = await serve(ok, '127.0.0.2');
  const device = await serve((request, response) =>
    response.writeHead(307, { location: request.url.slice(1) }).end(),
  );
  const client = clientOf({}, BOUNDS, async (name) => [
    name === 'mapped.test' ? '::ffff:127.0.0.2' : '127.0.0.2',
  ]);
  for (const host of ['127.0.0.2', '[::ffff:127.0.0.2]', '0x7f.2', '2130706434', 'a.test', 'mapped.test']) {
    const target = `://${host}:${forbidden.port}/`;
    const refusal = /127.0.0.2\)? is outside nmos.networks/;
    await expect(client.get(`http${target}`)).rejects.toThrow(refusal);
    await expect(client.get(`${device.url}/http${target}`)).rejects.toThrow(refusal);
    await expect(client.listen(`ws${target}`, {})).rejects.toThrow(refusal);
    expect((await client.send('PATCH', `${device.url}/http${target}`, {})).status).toBe(307);
  }
  await expect(client.get(`${device.url}/ftp://127.0.0.2:${forbidden.port}`)).rejects.toThrow(/not a http/);
  await expect(client.listen(`ws+unix:${tempFolder()}/socket`, {})).rejects.toThrow(/not a ws/);
  await expect(client.get(`${device.url}/?again`)).rejects.toThrow(/redirects more than 4 times/);
  expect([forbidden.connections, device.connections]).toEqual([0, 1]);

  // A registry's host is allowed on any port, until a reload takes it away, kept connection and all.
  client.reconfigure({ ...ACCESS, registries: ['http://a.test:1'] });
  expect((await client.get(forbidden.url)).json).toEqual([]);
  client.reconfigure(ACCESS);
  await expect(client.get(forbidden.url)).rejects.toThrow(/outside/);
});

test('a name is resolved once, and only its allowed address is dialled', async () => {
  const device = await serve(ok);
  const twin = http.createServer().on('connection', (socket) => socket.destroy());
  const dialled = vi.fn();
  await once(twin.on('connection', dialled).listen(device.port, '127.0.0.2'), 'listening');
  onTestFinished(() => twin.close());
  const resolve = vi.fn().mockResolvedValueOnce(['127.0.0.2', '127.0.0.1']).mockResolvedValue(['127.0.0.2']);
  const client = clientOf({}, BOUNDS, resolve);
  await Promise.all([1, 2, 3].map(() => client.get(`http://device.test:${device.port}`)));
  expect([resolve.mock.calls.length, dialled.mock.calls.length, device.requests.length]).toEqual([1, 0, 3]);
});

test('size and total time are bounded, and calls behind a silent host fail with it', async () => {
  const huge = await serve((_request, response) => response.write('x'.repeat(2000)));
  await expect(clientOf({}, { connection: { maxBytes: 1024, time: 5 } }).get(huge.url)).rejects.toThrow(
    /larger than 1 KiB/,
  );
  const drip = await serve((_request, response) => {
    const timer = setInterval(() => response.write(' '), 10);
    response.on('close', () => clearInterval(timer));
  });
  const client = clientOf({}, QUICK);
  const errors = await Promise.all(
    Array.from({ length: 20 }, () => client.get(drip.url).catch((error) => error)),
  );
  for (const { message } of errors) expect(message).toMatch(/did not answer within 0.15 s/);
  expect(drip.connections).toBeLessThanOrEqual(4);
});

test('a thousand hosts that hang leave another its turn, within the limits', async () => {
  const queues = new HostQueues();
  const hang = vi.fn(() => new Promise(() => {}));
  for (let call = 0; call < 10_000; call++) queues.run(`dead ${Math.floor(call / 10)}`, false, hang);
  const order = [];
  await Promise.all(
    ['a', 'b', 'write'].map((name) => queues.run('live', name === 'write', async () => order.push(name))),
  );
  expect([order, hang.mock.calls.length]).toEqual([['a', 'write', 'b'], 1000 + 512]);
});

test('a write does not wait behind slow reads, once the read that it rests on is answered', async () => {
  const queues = new HostQueues();
  const read = queues.run('busy', false, async () => {});
  for (let call = 0; call < 8; call++) queues.run('busy', false, () => new Promise(() => {}));
  await read;
  expect(await queues.run('busy', true, async () => 'written')).toBe('written');
});

test('after a reset on a kept connection a GET is repeated, and a PATCH is not', async () => {
  const used = new WeakSet();
  const device = await serve((request, response) => {
    if (used.has(request.socket)) request.socket.resetAndDestroy();
    else ok(request, response);
    used.add(request.socket);
  });
  const client = clientOf();
  await client.get(device.url);
  expect((await client.get(device.url)).status).toBe(200);
  await expect(client.send('PATCH', device.url, {})).rejects.toMatchObject({ maybeSent: true });
  expect(device.requests.map(({ method }) => method)).toEqual(['GET', 'GET', 'GET', 'PATCH']);
});

test('a WebSocket that answers no ping is given up', async () => {
  const { server, port } = await serve(ok);
  new WebSocketServer({ server, autoPong: false });
  const client = clientOf({}, { socket: { maxBytes: 1024, time: 0.1 } });
  const why = await new Promise((closed) =>
    client.listen(`ws://127.0.0.1:${port}`, { closed }).catch(closed),
  );
  expect(why).toMatch(/stopped answering pings/);
});

test('HTTPS trusts the given CA, and tokens go nowhere else', async () => {
  const { ca, issue } = certificates();
  const tls = issue('plant', 'IP:127.0.0.1');
  const file = (name, text) => {
    const path = join(tempFolder(), name);
    writeFileSync(path, text);
    return path;
  };
  const secret = 'p@ss w:rd+%';
  const plant = await startPlant({ tls, auth: { secret } });
  onTestFinished(() => plant.close());
  const senders = `${plant.registry.url}/x-nmos/query/v1.3/senders`;
  const withAuth = (proof) => clientOf({ ca, auth: { server: plant.auth.url, clientId: 'mascd', ...proof } });
  const issued = () => plant.requests.filter(({ method }) => method === 'POST').length;

  await expect(clientOf().get(senders)).rejects.toThrow(/unknown CA; put that CA in nmos.ca/);
  await expect(
    clientOf({ ca }, BOUNDS, async () => ['127.0.0.1']).get(senders.replace('127.0.0.1', 'a.test')),
  ).rejects.toThrow(/is not for a.test/);
  expect((await clientOf({ ca }).get(senders)).complaint).toMatch(/401.*set nmos.auth/);

  const secretFile = file('secret', `${secret}\n`);
  const client = withAuth({ secretFile });
  const statuses = async () =>
    (await Promise.all([1, 2].map(() => client.get(senders, 'query')))).map(({ status }) => status);
  expect([await statuses(), issued()]).toEqual([[200, 200], 1]);
  plant.auth.tokens.clear();
  expect([await statuses(), issued()]).toEqual([[200, 200], 2]);
  plant.auth.tokens.clear();
  expect([await statuses(), issued()]).toEqual([[401, 401], 2]);

  const plain = await serve(ok);
  const echo = await serve(
    ({ url, headers }, response) => {
      response
        .writeHead(url === '/on' ? 307 : 403, { location: plain.url })
        .end(JSON.stringify({ error: headers.authorization }));
    },
    '127.0.0.1',
    tls,
  );
  await client.get(`${echo.url}/on`);
  expect(plain.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  expect((await client.get(echo.url)).complaint).toMatch(/403: Bearer \.\.\.;/);

  // Past half of its hour, a token still serves while the next is fetched.
  const count = issued();
  const real = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => real() + 1_900_000);
  onTestFinished(() => clock.mockRestore());
  await client.get(echo.url);
  expect(new Set(echo.requests.map(({ headers }) => headers.authorization)).size).toBe(1);
  await expect.poll(issued, { interval: 10 }).toBe(count + 1);

  for (const kind of [
    ['rsa', { modulusLength: 2048 }],
    ['ec', { namedCurve: 'P-256' }],
  ]) {
    const { publicKey, privateKey } = generateKeyPairSync(...kind);
    plant.auth.publicKey = publicKey;
    const key = file('key', privateKey.export({ type: 'pkcs8', format: 'pem' }));
    expect((await withAuth({ key }).get(senders, 'query')).status).toBe(200);
  }
  await expect(withAuth({ secretFile: file('wrong', 'a wrong one') }).get(senders)).rejects.toThrow(
    /invalid_client.*client-id/,
  );
  plant.auth.quirks.forbiddenEndpoint = true;
  await expect(withAuth({ secretFile }).get(senders)).rejects.toThrow(/no token from nmos.auth.server/);
  expect(plant.offences).toEqual([]);
});
