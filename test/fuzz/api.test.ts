import { equal, ok } from 'node:assert';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { vi } from 'vitest';
import { pickLoopback } from '../../src/cli/mascd/demo/loopback.js';
import { loadConfig } from '../../src/config/load.js';
import { runDaemon } from '../../src/daemon/daemon.js';
import { tempFolder } from '../temp-folder.js';
import { Dice } from './dice.js';
import { fuzzTest } from './run.js';
import { anyValue, mutateTree, placesIn } from './values.js';

const prefix = '239.192.0.0/24';
const LISTS = [
  'status',
  'prefixes',
  'claims',
  'clashes',
  'scopes',
  'leases',
  'routes',
  'zones',
  'sightings',
  'senders',
];
const REQUESTS = [
  ['GET', 'peers', { peer: 'down' }],
  ['GET', 'lookup', { address: '239.1.0.1' }],
  ['GET', 'map', { range: '239.192.0.0/16' }],
  ['POST', 'claim', { size: 256, within: '239.192.0.0/14', for: 'children' }],
  ['POST', 'claim', { size: '/120', within: 'ff18::/16' }],
  ['POST', 'claim', { prefix }],
  ['POST', 'unclaim', { prefix }],
  ['POST', 'release', { prefix, force: true }],
  ['POST', 'resolve', { prefix, choice: 'yield' }],
  ['POST', 'peer', { peer: 'down', action: 'reset' }],
  ['POST', 'reload', {}],
  ['POST', 'lease/request', { name: 'a', count: 2, time: '1h', keep: true }],
  ['POST', 'lease/request', { name: 'b', addresses: ['239.1.0.1', '239.1.0.8/30'] }],
  ['POST', 'lease/request', { within: 'ff15::/16', count: 3 }],
  ['POST', 'lease/request', { scope: 'Global', time: 1 }],
  ['POST', 'lease/renew', { id: 'a', time: '10m' }],
  ['POST', 'lease/release', { id: 'b' }],
  [
    'POST',
    'lease/request',
    {
      name: 'c',
      legs: ['239.1.0.64/28', '239.1.0.128/28'],
      port: [1, 2],
      source: '192.0.2.1',
      labels: { room: '3' },
    },
  ],
  ['POST', 'lease/edit', { id: 'a', name: 'c', labels: { room: '4' }, port: 5004, source: 'none' }],
  ['POST', 'lease/edit', { id: 'c', stream: 1, unlabel: ['room'], remove: true }],
  [
    'GET',
    'leases',
    { q: 'udp://@239.1.0.1', within: '239.1.0.0/24', label: 'room=3', limit: 2, after: '239.1.0.0' },
  ],
  ['GET', 'history', { q: 'a', limit: 5 }],
  ['GET', 'occupancy', { range: 'ff15::/64', cells: 3 }],
  [
    'POST',
    'sightings',
    { sightings: [{ address: '239.1.0.200', port: 5004, source: '192.0.2.7', name: 'a' }], lifetime: '1s' },
  ],
  ['POST', 'sightings/adopt', { groups: ['239.1.0.192/26'], dryRun: false }],
  ['GET', 'conflicts', { q: '239', kind: 'unleased', limit: 3 }],
  ['POST', 'sender/move', { sender: 'a', confirm: 'b' }],
];
const DONORS = REQUESTS.flatMap(([, , input]) => placesIn(input));

/** A request line, a content type and a body, on a line each. */
function generate(dice) {
  const [method, name, valid] = dice.chance(0.08) ? ['GET', dice.pick(LISTS), {}] : dice.pick(REQUESTS);
  const input = dice.chance(0.2)
    ? valid
    : dice.chance(0.05)
      ? anyValue(dice)
      : mutateTree(dice, valid, DONORS);
  const pairs = Object.entries(input ?? {}).map(([key, value]) => [
    key,
    typeof value === 'string' ? value : JSON.stringify(value),
  ]);
  const spoil = (part) => (dice.chance(0.08) ? dice.mutate(Buffer.from(part)) : Buffer.from(part));
  const target = spoil(`v1/${name}${method === 'GET' ? `?${new URLSearchParams(pairs)}` : ''}`);
  const path = target
    .toString('latin1')
    .replace(/[^!-~]/g, '%')
    .slice(0, 8000);
  const verb = dice.chance(0.97) ? method : dice.pick(['GET', 'POST', 'DELETE', 'PUT']);
  const type = dice.chance(0.98) ? 'application/json' : 'text/plain';
  const body = dice.chance(0.01)
    ? '['.repeat(dice.pick([8000, 9000])).replace(/.+/, (half) => half + ']'.repeat(half.length))
    : JSON.stringify(input);
  return Buffer.concat([Buffer.from(`${verb} /${path}\n${type}\n`), spoil(verb === 'POST' ? body : '')]);
}

/** A whole daemon, in this process so that its memory and its uncaught errors are seen. */
async function open(seed, count) {
  const dice = new Dice(seed);
  const folder = tempFolder();
  const [file, socketPath] = [join(folder, 'mascd.yaml'), join(folder, 'mascd.sock')];
  const { address, port } = await pickLoopback();
  const keys = {
    domain: 1,
    node: 1,
    listen: `${address(1)}:${port}`,
    'state-dir': folder,
    'control-socket': socketPath,
    'log-level': 'error',
    pools: ['239.192.0.0/14', 'ff18::/16'],
    timers: { 'waiting-period': 1, 'initiate-claim-delay': 1 },
    peers: [{ name: 'down', address: address(2), role: 'child', domain: 2, passive: true }],
    leases: { ranges: ['239.1.0.0/24', 'ff15::/64'] },
  };
  writeFileSync(file, JSON.stringify(keys));
  const stopper = new AbortController();
  const running = runDaemon(loadConfig(file), {
    stop: once(stopper.signal, 'abort').then(() => 'done'),
    onHangUp() {},
    onIgnored() {},
  });
  await Promise.race([
    running,
    vi.waitUntil(() => existsSync(socketPath), { timeout: 20_000, interval: 10 }),
  ]);
  const agent = new Agent({ keepAlive: true });
  return {
    next: () => generate(dice),
    async feed(input) {
      const [head, method, path, type] = /^(\S+) (\S+)\n(.+)\n/.exec(input.toString('latin1'));
      const asked = request({ agent, socketPath, method, path, headers: { 'content-type': type } });
      const [response] = await once(
        asked.end(method === 'POST' ? input.subarray(head.length) : undefined),
        'response',
      );
      const [status, body] = [response.statusCode, await text(response)];
      ok(status < 500, `${status} ${body}`);
      const answer = JSON.parse(body);
      if (status !== 200) equal(typeof answer.error, 'string');
      count(status === 200 ? `accepted: ${path.split('?')[0]}` : `refused: ${status}`);
    },
    close() {
      agent.destroy();
      stopper.abort();
      return running;
    },
  };
}

fuzzTest(
  { name: 'API', isText: true, round: 2000, allowance: 32, open },
  {
    quick: 300,
    full: 30_000,
    reaches: [
      'accepted: /v1/claim',
      'accepted: /v1/lease/request',
      ...[400, 404, 405, 409].map((status) => `refused: ${status}`),
    ],
  },
);
