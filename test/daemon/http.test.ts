import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { json, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { allRoutes } from '../../src/api/routes.js';
import { parseConfig } from '../../src/config/load.js';
import { startHttp } from '../../src/daemon/services/http/running.js';
import { checkAnswer } from '../api/check.js';
import { requires } from '../support/needs.js';
import { tempFolder } from '../temp-folder.js';
import { certificates, fingerprintOf } from './tls/certificates.js';

const secretOf = (name) => `secret-of-${name}-0123456789`;
const ROLES = { noc: 'read', playout: 'lease', boss: 'admin' };

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** The port with stand-ins for the handlers, which answer with the name that the history would get. */
async function serve({ tls, ca } = {}) {
  const [folder, port] = [tempFolder(), await freePort()];
  const configOf = ({ roles = ROLES, secrets = {}, tls }) => {
    for (const name of ['old', ...Object.keys(roles)])
      writeFileSync(join(folder, name), secretOf(secrets[name] ?? name));
    const tokens = Object.entries(roles).map(([name, role]) => ({ name, role, file: name }));
    const keys = { listen: `127.0.0.1:${port}`, 'token-file': 'old', tokens, tls };
    return parseConfig(JSON.stringify({ domain: 1, node: 1, http: keys }), join(folder, 'mascd.yaml'));
  };
  const handlers = {
    ...Object.fromEntries(allRoutes().map((route) => [route.name, (_, { by }) => [by]])),
    'GET /v1/events': () => new Readable({ read() {} }),
    'POST /v1/reload': () => reload({ secrets: { boss: 'new' } }),
  };
  const service = await startHttp(configOf({ tls }), handlers, () => {});
  onTestFinished(service.stop);
  const reload = (keys) => {
    const change = service.prepare(configOf(keys));
    change.apply();
    return change.summary;
  };
  const open = async (route, name, { body = '{}', secure = Boolean(tls) } = {}) => {
    const [method, path] = route.split(' ');
    const headers = {
      'content-type': 'application/json',
      ...(name && { authorization: `Bearer ${secretOf(name)}` }),
    };
    const options = {
      host: '127.0.0.1',
      port,
      method,
      path,
      headers,
      agent: false,
      ca: ca && readFileSync(ca),
    };
    const request = (secure ? https : http).request(options).end(method === 'POST' ? body : undefined);
    const [response] = await once(request, 'response');
    return response.on('error', () => {});
  };
  const ask = async (...call) => {
    const response = await open(...call);
    return [response.statusCode, await json(response)];
  };
  const call = async (bytes) => {
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    await once(socket, 'connect');
    socket.write(bytes);
    return socket.resume();
  };
  return { service, reload, open, ask, call };
}

const closed = (stream) => stream.closed || new Promise((done) => stream.resume().once('close', done));

test('each role may call its own routes and those below, and hears which role it lacks', async () => {
  const { open, ask } = await serve();
  const refused = async (name) => {
    const found = [];
    for (const route of allRoutes().filter(
      (one) => one.access !== 'socket' && !one.name.endsWith('reload'),
    )) {
      const response = await open(route.name, name);
      if ([401, 403].includes(response.destroy().statusCode)) found.push(route.name);
    }
    return found;
  };
  const posts = allRoutes().filter(({ method, name }) => method === 'POST' && !name.endsWith('reload'));
  const above = (...roles) => posts.filter(({ access }) => !roles.includes(access)).map(({ name }) => name);
  expect(await refused('noc')).toEqual(above('read'));
  expect(await refused('playout')).toEqual(above('read', 'lease'));
  expect([await refused('boss'), await refused('old')]).toEqual([[], []]);

  expect(await ask('POST /v1/lease/request', 'noc')).toEqual([
    403,
    { error: 'POST /v1/lease/request needs the role lease; token noc has the role read' },
  ]);
  expect(await ask('POST /v1/lease/request', 'playout')).toEqual([200, ['token playout']]);
  expect(await ask('POST /v1/lease/request', 'old')).toEqual([200, ['token-file']]);
  expect((await ask('GET /v1/backup', 'boss'))[0]).toBe(404);
  for (const name of [undefined, 'nobody']) expect((await ask('GET /v1/whoami', name))[0]).toBe(401);
  const whoami = async (name) => checkAnswer('GET /v1/whoami', (await ask('GET /v1/whoami', name))[1]);
  expect(await whoami('noc')).toEqual({ name: 'noc', role: 'read' });
  expect(await whoami('old')).toEqual({ name: 'token-file', role: 'admin' });
});

test('a reload ends the streams of removed and changed tokens, and of no other', async () => {
  const { open, ask, reload } = await serve();
  const [kept, ...lost] = await Promise.all(
    ['old', 'noc', 'playout', 'boss'].map((name) => open('GET /v1/events', name)),
  );
  expect(
    reload({ roles: { playout: 'read', boss: 'admin', web: 'read' }, secrets: { boss: 'other' } }),
  ).toEqual([
    'removed the token noc',
    'changed the token playout',
    'changed the token boss',
    'added the token web',
  ]);
  await Promise.all(lost.map(closed));
  expect((await ask('GET /v1/status', 'noc'))[0]).toBe(401);
  expect(await ask('GET /v1/status', 'web')).toEqual([200, ['token web']]);
  // A reload that replaces its own caller's token is still answered.
  expect(await ask('POST /v1/reload', 'other')).toEqual([
    200,
    expect.arrayContaining(['changed the token boss']),
  ]);
  expect(kept.closed).toBe(false);
});

test('a reload turns TLS on and renews it, and plain HTTP is told what to do', async (context) => {
  requires(context, 'openssl');
  const { ca, issue } = certificates();
  const [first, second] = ['first', 'second'].map((name) => issue(name, 'IP:127.0.0.1'));
  const { service, open, ask, reload } = await serve({ ca });
  const watch = () => open('GET /v1/events', 'noc', { secure: true });
  const plain = await open('GET /v1/events', 'noc');
  expect(reload({ tls: first })).toEqual(['turned TLS on for the HTTP port']);
  await closed(plain);
  expect(await ask('GET /v1/status', 'noc')).toEqual([400, { error: 'this port speaks TLS; use https://' }]);

  const before = await watch();
  expect(reload({ tls: first })).toEqual([]);
  expect(reload({ tls: second })).toEqual(['changed the certificate of the HTTP port']);
  expect((await watch()).socket.getPeerCertificate().fingerprint256).toBe(fingerprintOf(second));
  expect(service.certificates()).toMatchObject([{ subject: 'CN=second', use: 'own' }]);
  expect(before.closed).toBe(false);
});

test('stalled handshakes keep nobody out, and are closed in time', async (context) => {
  requires(context, 'openssl');
  const { ca, issue } = certificates();
  const { open, call } = await serve({ ca, tls: issue('web', 'IP:127.0.0.1') });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const watcher = await open('GET /v1/events', 'noc');
  const stalled = [];
  for (let index = 0; index < 256 + 16; index++)
    stalled.push(await call(index % 2 ? '' : Buffer.of(22, 3, 1, 2, 0)));
  await Promise.all(stalled.slice(0, 17).map(closed));
  expect(await text(await open('GET /metrics'))).toBe('anyone');
  expect(stalled.slice(18).filter((socket) => socket.closed)).toEqual([]);
  vi.advanceTimersByTime(5000);
  await Promise.all(stalled.map(closed));
  expect(watcher.closed).toBe(false);
});

test("a signed-in client's body may be slow but not stand still, and a stranger's may be neither", async () => {
  const { call } = await serve();
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const head = (route, name) =>
    `${route} HTTP/1.1\r\nhost: a\r\nauthorization: Bearer ${secretOf(name)}\r\ncontent-type: application/json\r\ncontent-length: 12\r\n\r\n{`;
  const post = head('POST /v1/lease/request', 'playout');
  const [slow, still, stranger] = await Promise.all([post, post, head('GET /metrics', 'nobody')].map(call));
  const answers = Promise.all([slow, still].map(async (socket) => String(await once(socket, 'data'))));
  for (let second = 0; second < 10; second++) {
    for (const socket of [slow, stranger]) socket.write(' ');
    await sleep(10);
    vi.advanceTimersByTime(1000);
  }
  slow.write('}');
  expect(await answers).toEqual([
    expect.stringMatching(/^HTTP\/1.1 200/),
    expect.stringMatching(/^HTTP\/1.1 408/),
  ]);
  expect(stranger.destroyed).toBe(true);
});
