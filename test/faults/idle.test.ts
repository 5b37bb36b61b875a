import { once } from 'node:events';
import { expect, test } from 'vitest';
import { certificates } from '../daemon/tls/certificates.js';
import { eventually } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { CEASE, OFFENDER, STRANGER, stage } from './mock-stage.js';

const CALLS = 600;
/** With a batch, under Node's listen backlog of 511. Past that the kernel delays calls, and so reorders them. */
const AHEAD = 400;

/** Opens connections that say nothing, until only `kept` are left. Returns those that the daemon has closed. */
async function crowd(scene, call, kept) {
  const before = scene.descriptors();
  const callers = [];
  let most = 0;
  while (callers.length < CALLS) {
    await callers[callers.length - AHEAD]?.ended;
    const batch = Array.from({ length: 50 }, call);
    await Promise.all(batch.map(({ socket }) => once(socket, 'connect')));
    callers.push(...batch);
    most = Math.max(most, scene.descriptors());
  }
  const closed = callers.slice(0, CALLS - kept);
  await Promise.all(closed.map(({ ended }) => ended));
  expect(Math.max(most, scene.descriptors()) - before).toBeLessThan(kept + 40);
  return { closed, left: callers.slice(CALLS - kept) };
}

test.concurrent("idle connections from a stranger and from a peer's address do not keep the peer out", async (context) => {
  const scene = await stage(context);
  const strangers = await crowd(scene, () => scene.call(STRANGER), 0);
  expect(strangers.closed.filter(({ socket }) => socket.bytesRead > 0)).toEqual([]);
  expect(scene.log.filter(({ event }) => event === 'connection-refused').length).toBeLessThanOrEqual(20);

  const { closed, left } = await crowd(scene, () => scene.call(OFFENDER), 4);
  for (const caller of closed) expect(caller.notifications).toEqual([CEASE]);
  expect(left.filter(({ hasEnded }) => hasEnded)).toEqual([]);
  const real = await scene.session(OFFENDER);
  await crowd(scene, () => scene.call(OFFENDER), 4);
  await scene.expectUnharmed();
  expect(real).toMatchObject({ hasEnded: false, notifications: [] });
});

test('TLS handshakes that never finish are cut off', async (context) => {
  requires(context, 'openssl');
  const { ca, issue } = certificates();
  const scene = await stage(context, { tls: { ...issue('node', 'DNS:node'), ca } });
  const stall = () => {
    const caller = scene.call(OFFENDER);
    // The start of a handshake record whose rest never comes.
    caller.socket.write(Buffer.of(22, 3, 1, 2, 0));
    return caller;
  };
  await crowd(scene, stall, 8);
  await scene.expectUnharmed();
  expect(scene.log.filter(({ event }) => event === 'tls-refused')[0].cause).toContain('too many');
  expect(await scene.statusOf(OFFENDER)).toMatchObject({ state: 'active' });
});

test.concurrent.for([
  ['HTTP listener', 'callHttp', 256],
  ['control socket', 'callControl', 256],
])('idle connections to the %s are told off, and keep nobody out', async ([, call, kept], context) => {
  const scene = await stage(context);
  const { closed, left } = await crowd(scene, scene[call], kept);
  expect(String(closed[0].heard)).toMatch(new RegExp(`^HTTP/1.1 503 .*at most ${kept} `, 's'));
  expect(await (await fetch(scene.metrics)).text()).toContain('mascd_info');
  await scene.expectUnharmed();
  await Promise.all(left.map(({ ended }) => ended));
  expect(String(left.at(-1).heard)).toMatch(/^HTTP\/1.1 408 /);
});

test.concurrent('a client that asks without waiting for the answers is closed on', async (context) => {
  const scene = await stage(context);
  const caller = scene.callHttp();
  caller.socket.write('GET /metrics HTTP/1.1\r\nhost: mascd\r\n\r\n'.repeat(5000));
  await eventually(() => expect(caller.hasEnded).toBe(true));
  expect(String(caller.heard).split('200 OK').length).toBeLessThan(100);
  await scene.expectUnharmed();
});
