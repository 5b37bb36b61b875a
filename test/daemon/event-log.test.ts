import pino from 'pino';
import { expect, test } from 'vitest';
import { parsePrefix } from '../../src/address/text.js';
import { eventLog } from '../../src/daemon/services/log/event-log.js';
import { DeadlineQueue } from '../../src/time/deadline-queue.js';

function setUp() {
  let now = 0;
  const lines = [];
  const queue = new DeadlineQueue(() => now);
  const log = eventLog(pino({}, { write: (line) => lines.push(JSON.parse(line)) }), queue);
  const pass = (seconds) => {
    now += seconds;
    while (queue.fireNext());
  };
  return { log, lines, pass };
}

test('an event becomes a sentence and fields', () => {
  const { log, lines } = setUp();
  const claim = { ...parsePrefix('ff18::/96'), role: 1 };
  log({ kind: 'collision', claim, winner: { ...parsePrefix('ff18::/64'), domain: 64501 } });
  expect(lines).toMatchObject([
    { event: 'collision', prefix: 'ff18::/96', domain: 64501, winner: 'ff18::/64' },
  ]);
  expect(lines[0].msg).toContain('lost ff18::/96 for local use to domain 64501');
});

test('a flood of strangers costs a few lines and a count, and hides nothing else', () => {
  const { log, lines, pass } = setUp();
  const knock = (host) => log({ kind: 'connection-refused', address: `2001:db8::${host}` });
  for (let host = 0; host < 1000; host++) knock(host);
  log({ kind: 'peer-state', peer: { address: '192.0.2.2' }, from: 'idle', to: 'connect', reason: 'start' });
  pass(60);
  knock(1);
  expect(lines.slice(10)).toMatchObject([
    { msg: 'Peer 192.0.2.2 went from idle to connect: start' },
    { event: 'log-limited', count: 990 },
    { event: 'connection-refused' },
  ]);
});

test('an IPv6 size is logged as a power of two, not with made-up last digits', () => {
  const { log, lines } = setUp();
  const shortfall = { set: 'local', within: parsePrefix('ff18::/16'), addresses: 2 ** 64, text: 'no room' };
  log({ kind: 'shortfall', shortfall });
  log({ kind: 'soft-quota', domain: 64501, addresses: 2 ** 64, quota: 2 ** 64 });
  expect(lines.map(({ msg }) => msg)).toEqual([
    'Still short of 2^64 local addresses in ff18::/16: no room',
    'Child domain 64501 has reached its soft quota of 2^64 addresses: it holds or claims 2^64',
  ]);
});
