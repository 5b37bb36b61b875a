import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { pickLoopback } from '../../../src/cli/mascd/demo/loopback.js';
import { parseConfig } from '../../../src/config/load.js';
import { TcpNetwork } from '../../../src/daemon/services/masc/tcp/network.js';
import { StartError } from '../../../src/system/errors.js';
import { requires } from '../../support/needs.js';
import { certificates, fingerprintOf } from './certificates.js';

beforeEach((context) => requires(context, 'openssl'));

const soon = (check) => vi.waitFor(check, { timeout: 10_000, interval: 10 });

/** Hosts 1 and 2 are each other's peers. Both say hello as soon as they may. */
async function setUp() {
  const { address, port } = await pickLoopback();
  const pki = certificates();
  const good = (host) => ({ ...pki.issue(`host${host}`, `IP:${address(host)}`), ca: pki.ca });
  const configOf = (host, tls) => {
    const peers = [{ address: address(3 - host), port, role: 'internal', tls }];
    return parseConfig(JSON.stringify({ domain: 1, node: host, listen: address(host), peers }), 'a.yaml');
  };
  const start = async (host, tls) => {
    const config = configOf(host, tls);
    const seen = { refusals: [], closed: [], heard: '', links: 0 };
    const network = new TcpNetwork(config, (event) => seen.refusals.push(event.text));
    onTestFinished(() => network.close());
    const greet = (link) => {
      seen.links++;
      link.write(Buffer.from('hello'));
    };
    const handler = { received: (bytes) => (seen.heard += bytes), closed: (why) => seen.closed.push(why) };
    await network.listen([{ host: `::ffff:${address(host)}`, port }], (_, link) => greet(link) ?? handler);
    const dial = () => {
      const link = network.dial(config.masc.peers[0], { ...handler, connected: () => greet(link) });
    };
    return Object.assign(seen, { network, dial });
  };
  const from2 = { host: address(1), port, localAddress: address(2) };
  const call = () =>
    connect(from2)
      .on('error', () => {})
      .resume();
  return { address, pki, good, configOf, start, call };
}

const PASSES = {
  address: ({ good }) => [good(1), good(2)],
  name: ({ good, pki }) => [
    { ...good(1), name: 'B.example' },
    { ...pki.issue('b', 'DNS:b.example'), ca: pki.ca },
  ],
  fingerprint: ({ pki }) => {
    const [a, b] = [pki.selfSigned('a'), pki.selfSigned('b')];
    return [
      { ...a, fingerprint: fingerprintOf(b) },
      { ...b, fingerprint: fingerprintOf(a).replaceAll(':', '').toLowerCase() },
    ];
  },
};

for (const [what, make] of Object.entries(PASSES)) {
  test(`peers know each other by ${what}, whichever dials`, async () => {
    const lab = await setUp();
    const [one, two] = make(lab);
    const hosts = [await lab.start(1, one), await lab.start(2, two)];
    for (const host of hosts) host.dial();
    for (const host of hosts)
      await soon(() => expect(host).toMatchObject({ heard: 'hellohello', refusals: [] }));
  });
}

/** The cause, and what gives it: host 2's certificate, and what host 1 demands instead of the default. */
const FAILS = {
  'another peer': ['is not for 127', ({ pki, address }) => [pki.issue('b', `IP:${address(3)}`)]],
  'a wildcard': [
    'is not for b.x.example',
    ({ pki }) => [pki.issue('b.x.example', 'DNS:*.x.example'), { name: 'b.x.example' }],
  ],
  'an unknown CA': [
    'unknown CA',
    ({ pki, address }) => {
      pki.selfSigned('other');
      return [pki.issue('b', `IP:${address(2)}`, { by: 'other' })];
    },
  ],
  'an expired certificate': [
    'expired on',
    ({ pki, address }) => [pki.issue('b', `IP:${address(2)}`, { days: -1 })],
  ],
  'another fingerprint': [
    'not the pinned one',
    ({ good }) => [good(2), { ca: undefined, fingerprint: 'ab'.repeat(32) }],
  ],
  'an expired pin': [
    'expired on',
    ({ pki }) => {
      const files = pki.issue('b', 'DNS:b', { days: -1 });
      return [files, { ca: undefined, fingerprint: fingerprintOf(files) }];
    },
  ],
};

for (const [what, [cause, make]] of Object.entries(FAILS)) {
  test(`${what} is refused in both directions, with one line and no byte`, async () => {
    const lab = await setUp();
    const [files, demands] = make(lab);
    const one = await lab.start(1, { ...lab.good(1), ...demands });
    const two = await lab.start(2, { ...files, ca: lab.pki.ca });
    two.dial();
    two.dial();
    await soon(() =>
      expect(two.closed).toEqual(Array(2).fill(expect.stringContaining('refused our certificate'))),
    );
    one.dial();
    await soon(() => expect(one.closed).toEqual([expect.stringContaining(cause)]));
    expect(one.refusals).toEqual(
      ['from', 'to'].map((way) => `Refused a connection ${way} peer ${lab.address(2)}: ${one.closed[0]}`),
    );
    expect([one.links, one.heard, two.heard]).toEqual([0, '', '']);
  });
}

test('TLS on one side only is named on both, whichever dials', async () => {
  const { start, good } = await setUp();
  const [secure, plain] = [await start(1, good(1)), await start(2, undefined)];
  for (const [host, cause] of [
    [secure, 'it speaks plain TCP'],
    [plain, 'it speaks TLS'],
  ]) {
    host.closed.length = 0;
    host.dial();
    await soon(() => expect(host.closed).toContainEqual(expect.stringContaining(cause)));
  }
  await soon(() =>
    expect(secure.refusals).toEqual(Array(2).fill(expect.stringContaining('speaks plain TCP'))),
  );
  await soon(() => expect(plain.refusals).toEqual(Array(2).fill(expect.stringContaining('speaks TLS'))));
  expect([secure.links, secure.heard, plain.heard]).toEqual([0, '', '']);
});

test('no certificate and TLS 1.2 are refused', async () => {
  const { start, good, call, pki } = await setUp();
  const one = await start(1, good(1));
  for (const [maxVersion, cause] of [
    ['TLSv1.3', 'showed no certificate'],
    ['TLSv1.2', 'does not offer TLS 1.3'],
  ]) {
    const options = { maxVersion, ca: readFileSync(pki.ca), checkServerIdentity: () => undefined };
    connectTls({ ...options, socket: call() })
      .on('error', () => {})
      .resume();
    await soon(() => expect(one.refusals.at(-1)).toContain(cause));
  }
  expect(one.links).toBe(0);
});

test('silent callers are bounded, time out, and do not lock the peer out', async () => {
  const { start, good, call } = await setUp();
  const [one, two] = [await start(1, good(1)), await start(2, good(2))];
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const callers = Array.from({ length: 9 }, call);
  // One stalls in the middle of its first record.
  callers[8].write(Buffer.from([22, 3, 1]));
  const ends = callers.map((socket) => once(socket, 'close'));
  await Promise.race(ends);
  two.dial();
  await soon(() => expect(one.heard).toBe('hello'));
  vi.advanceTimersByTime(10_000);
  await Promise.all(ends);
  expect(one.refusals).toEqual([
    expect.stringContaining('too many'),
    expect.stringContaining('in 10 seconds'),
  ]);
  expect(one.closed).toEqual([]);
});

test('a reload restarts a peer for a change of trust, and refuses bad files', async () => {
  const { start, good, configOf, pki, address } = await setUp();
  const tls = good(1);
  const { network } = await start(1, tls);
  const prepare = (next) => network.prepare(configOf(1, next));
  expect(prepare(tls)).toMatchObject({ summary: [], restarts: [] });
  expect(prepare(good(1))).toMatchObject({
    summary: [expect.stringContaining('new certificate')],
    restarts: [],
  });
  expect(prepare({ ...tls, name: 'b' }).restarts).toEqual([address(2)]);
  expect(prepare(undefined).restarts).toEqual([address(2)]);
  const { key } = pki.selfSigned('ca');
  expect(prepare(tls).restarts).toEqual([address(2)]);

  for (const [change, message] of [
    [{ key }, 'is not the key of the first certificate'],
    [{ key: tls.cert }, 'key: expected a private key'],
    [{ ca: key }, 'ca: expected a certificate'],
    [{ cert: `${key}.gone` }, 'no such file or directory'],
  ]) {
    const next = { ...configOf(1, tls), tls: new Map([[address(2), { ...tls, ...change }]]) };
    expect(() => network.prepare(next)).toThrow(StartError);
    expect(() => network.prepare(next)).toThrow(message);
  }
});
