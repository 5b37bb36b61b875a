import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { DEFAULT_SCOPES } from '../../src/address/scope.js';
import { parsePrefix } from '../../src/address/text.js';
import { controlSocketOf } from '../../src/config/control-socket.js';
import { loadConfig } from '../../src/config/load.js';
import { plainControlSocketOf } from '../../src/config/plain-socket.js';
import { configSchema } from '../../src/config/schema.js';
import { DEFAULT_TIMERS } from '../../src/masc/settings.js';
import { Role } from '../../src/masc/wire/claim.js';
import { BASE, parse, problemsOf, saved } from './support.js';

test('domain and node are enough', () => {
  expect(parse(BASE)).toEqual({
    tls: new Map(),
    scopes: DEFAULT_SCOPES,
    leases: {
      ranges: [],
      share: { index: 0, count: 1 },
      maxTime: 2_592_000,
      maxAddresses: 1024,
      maxTotalAddresses: 2_000_000,
      history: 63_072_000,
      maxLeases: 1_000_000,
    },
    file: '/etc/mascd/a.yaml',
    masc: {
      domain: 1,
      node: 2,
      pools: [],
      demand: [],
      exclude: [],
      formerParents: [],
      winBy: 'waiting',
      clashResolution: 'automatic',
      peers: [],
      timers: DEFAULT_TIMERS,
    },
    listen: [{ port: 2587 }],
    localAddresses: new Map(),
    stateDir: '/var/lib/mascd',
    controlSocket: '/run/mascd/mascd.sock',
    logLevel: 'info',
    logFormat: 'auto',
  });
});

test('every key reaches its setting', () => {
  const config = parse(`${BASE}
listen: [127.0.0.1:1000, "[::1]:1001", "*:1002"]
state-dir: state
control-socket: ../c.sock
log-level: debug
log-format: text
pools: 239/8
exclude: [239.9/16]
clash-resolution: manual
demand: [{addresses: 5}, {addresses: 6, within: 239.1/16, for: children}, {prefix: 239.2/16}]
timers: {waiting-period: 1, initiate-claim-delay: 2s, hold-time: 3, connect-retry: 4, idle-hold: 5, clock-skew: 6, claim-lifetime: 7, renew-interval: 8}
peers:
  - {address: 127.0.0.3, role: parent, domain: 3}
  - {address: 127.0.0.4, role: sibling, domain: 4, parent: [3, 0]}
  - {address: 127.0.0.5, role: internal}
  - {address: 127.0.0.6, role: child, domain: 6, name: six, port: 66, node: 60, passive: true, hold-time: 0, local-address: 127.0.0.9, max-claims: 9,
     policy: {min-size: 1, max-size: 2, min-lifetime: 3, max-lifetime: 4, min-holdtime: 5, soft-quota: 6, hard-quota: 7, refuse-third-party: true, ignore-origins: 8}}
`);
  expect(config).toMatchObject({
    listen: [{ host: '127.0.0.1', port: 1000 }, { host: '::1', port: 1001 }, { port: 1002 }],
    stateDir: '/etc/mascd/state',
    controlSocket: '/etc/c.sock',
    logLevel: 'debug',
    logFormat: 'text',
    masc: { pools: [parsePrefix('239/8')], exclude: [parsePrefix('239.9/16')], clashResolution: 'manual' },
  });
  expect(config.masc.demand).toEqual([
    { addresses: 5, within: parsePrefix('224/4'), purpose: 'local' },
    { addresses: 6, within: parsePrefix('239.1/16'), purpose: 'children' },
    { prefix: parsePrefix('239.2/16'), purpose: 'local' },
  ]);
  expect(config.masc.timers).toEqual({
    waitingPeriod: 1,
    initiateClaimDelay: 2,
    holdTime: 3,
    connectRetry: 4,
    idleHold: 5,
    clockSkew: 6,
    claimLifetime: 7,
    renewInterval: 8,
  });
  expect(config.masc.peers).toMatchObject([
    { localRole: Role.CHILD, port: 2587, holdTime: 3, passive: false, maxClaims: 250_000 },
    { localRole: Role.SIBLING, parents: [3, 0] },
    { localRole: Role.INTERNAL, domain: 1 },
    {
      localRole: Role.PARENT,
      domain: 6,
      name: 'six',
      port: 66,
      node: 60,
      passive: true,
      holdTime: 0,
      maxClaims: 9,
    },
  ]);
  expect(config.masc.peers[3].policy).toEqual({
    minSize: 1,
    maxSize: 2,
    minLifetime: 3,
    maxLifetime: 4,
    minHoldtime: 5,
    softQuota: 6,
    hardQuota: 7,
    refuseThirdParty: true,
    ignoreOrigins: [8],
  });
  expect(config.localAddresses.get('127.0.0.6')).toBe('127.0.0.9');
});

test('a default that is spelt out changes nothing', () => {
  const peer = `${BASE}peers:\n- address: ::2\n  role: child\n  domain: 3\n`;
  const spelt =
    '  port: 2587\n  hold-time: 4m\n  policy: {refuse-third-party: no, ignore-origins: []}\nlisten: "*"';
  expect(parse(peer + spelt)).toStrictEqual(parse(peer));
});

test.each([
  ['127.0.0.1', '127.0.0.2', '127.0.0.1'],
  ['127.0.0.1, 192.0.2.1, "::1"', '192.0.2.2', '192.0.2.1'],
  ['192.0.2.1', '127.0.0.2', '192.0.2.1'],
  ['192.0.2.1', '2001:db8::2', undefined],
  ['0.0.0.0', '192.0.2.2', undefined],
  ['fe80::1%a, fe80::1%b', 'fe80::2%b', 'fe80::1%b'],
  ['fe80::1%a, 2001:db8::1', '2001:db8::2', '2001:db8::1'],
])('listening on %s, a call to %s leaves from %s', (listen, peer, source) => {
  const config = parse(`${BASE}listen: [${listen}]\npeers: [{address: "${peer}", role: internal}]`);
  expect(config.localAddresses.get(peer)).toBe(source);
});

test('a file that cannot be read is a problem like any other', () => {
  const file = join(dirname(saved('')), 'absent.yaml');
  expect(() => loadConfig(file)).toThrow(`${file}:1:1: cannot read the file: no such file or directory`);
  expect(() => loadConfig(dirname(file))).toThrow('on a directory');
  expect(() => loadConfig(saved('#'.repeat(2 ** 21)))).toThrow('at most 1 MiB');
});

const shipped = (path) => join(import.meta.dirname, '../..', path);

test.each(readdirSync(shipped('config')).filter((name) => name.endsWith('.yaml')))(
  'config/%s loads',
  (name) => {
    const { masc, leases, mzap } = loadConfig(shipped(`config/${name}`));
    expect([...masc.peers, ...leases.ranges, ...(mzap?.boundaries ?? [])]).not.toHaveLength(0);
  },
);

test('the schema can be written as JSON Schema', () => {
  const schema = z.toJSONSchema(configSchema, { io: 'input' });
  expect(schema).toMatchObject({ required: ['domain', 'node'], additionalProperties: false });
});

describe('controlSocketOf', () => {
  test.each([
    ['domain: 1\ncontrol-socket: c.sock\nnode: 2\n', true],
    ['control-socket: "/run/a.sock" # here\r\n', true],
    ['control-socket: c.sock', true],
    ['domain: 1\n', true],
    ['control-socket: c.sock\n  more\n', false],
    ['control-socket: c.sock#1\n', false],
    ['# control-socket: a.sock\ncontrol-socket: b.sock\n', false],
  ])('has a short cut for %j: %s', (source, isPlain) => {
    const file = saved(source);
    expect(plainControlSocketOf(file)).toBe(isPlain ? controlSocketOf(file) : undefined);
  });

  test.each([
    `${BASE}control-socket: c.sock`,
    'domain: nonsense\npols: 1\npols: 2\ncontrol-socket: "c.sock" # here',
    'peers: [\n\tbroken\ncontrol-socket: c.sock\n',
    Buffer.from('\ufeffcontrol-socket: c.sock\r\n', 'utf16le'),
  ])('finds the socket in file %#', (source) => {
    const file = saved(source);
    expect(controlSocketOf(file)).toBe(join(dirname(file), 'c.sock'));
  });

  test.each([BASE, '', 'peers: [\n# control-socket: c.sock'])('has the default for %j', (source) => {
    expect(controlSocketOf(saved(source))).toBe('/run/mascd/mascd.sock');
  });

  test.each(['control-socket: [a]', 'control-socket: a\ncontrol-socket: b', 'a: 1\n\tcontrol-socket: a'])(
    'does not guess for %j',
    (source) => {
      expect(problemsOf(saved(source), controlSocketOf)).not.toEqual([]);
    },
  );
});
