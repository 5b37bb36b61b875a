import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { allRoutes } from '../../src/api/routes.js';
import { parseConfig } from '../../src/config/load.js';
import { SERVICES } from '../../src/daemon/daemon.js';
import { Host } from '../../src/daemon/host/host.js';
import { gauge } from '../../src/daemon/host/metrics.js';
import { StartError } from '../../src/system/errors.js';
import { tempFolder } from '../temp-folder.js';
import { certificates, fingerprintOf } from './tls/certificates.js';

/** Starts a host, and returns it with a `reload` that takes the next config. */
async function hosting(services, config) {
  let next = config;
  const host = new Host(services, config, () => next);
  onTestFinished(() => host.stop());
  await host.start();
  const reload = async (config) => {
    next = config;
    return (await host.daemon.reload()).changes;
  };
  return { host, daemon: host.daemon, reload };
}

/** The real services but the log, which would take over the test's output. They open no port. */
const QUIET = SERVICES.filter(({ problems }) => !problems?.log);
function plainConfig() {
  const keys = { domain: 1, node: 1, 'state-dir': 'state', 'control-socket': 'control' };
  return { ...parseConfig(JSON.stringify(keys), join(tempFolder(), 'mascd.yaml')), listen: [] };
}

test('a new service is one object in the list, and gets its reload, problem, metric, route and stop', async () => {
  const calls = [];
  const beacon = {
    config: ['beacon'],
    needsRestart: ['beacon.port'],
    problems: { 'beacon-dark': 'warning' },
    isOn: ({ beacon }) => beacon !== undefined,
    whileOff: { 'GET /v1/beacon': () => 'off' },
    load() {
      calls.push('load');
      return (daemon) => {
        let { flashRate } = daemon.config.beacon;
        return {
          handlers: { 'GET /v1/beacon': () => flashRate },
          problems: () => (flashRate === 0 ? [{ kind: 'beacon-dark', text: 'Dark.' }] : []),
          metrics: () => [gauge('mascd_beacon_rate', 'Flashes.', [[flashRate]])],
          activate: () => void calls.push('activate'),
          prepare: (next) => ({ apply: () => ({ flashRate } = next.beacon) }),
          stop: (cause) => void calls.push(`stop for ${cause}`),
        };
      };
    },
  };
  const config = plainConfig();
  const { host, daemon, reload } = await hosting([...QUIET, beacon], config);
  const ask = (route) => daemon.handlers[route]();
  const metrics = async () => (await ask('GET /metrics'))[0];
  expect([calls, ask('GET /v1/beacon')]).toEqual([[], 'off']);
  expect(await metrics()).toContain('mascd_problems{kind="beacon-dark"} 0');

  expect(await reload({ ...config, beacon: { flashRate: 5 } })).toEqual(['added beacon']);
  expect(ask('GET /v1/beacon')).toBe(5);
  expect(await metrics()).toContain('mascd_beacon_rate 5');
  expect(await reload({ ...config, beacon: { flashRate: 0 } })).toEqual(['changed beacon.flash-rate']);
  expect(ask('GET /v1/status').problems).toEqual([
    { kind: 'beacon-dark', severity: 'warning', text: 'Dark.' },
  ]);
  await expect(reload({ ...config, beacon: { flashRate: 7, port: 1 } })).rejects.toThrow(
    'a change of beacon.port needs a restart of mascd',
  );
  expect(ask('GET /v1/beacon')).toBe(0);

  expect(await reload(config)).toEqual(['removed beacon']);
  expect(ask('GET /v1/beacon')).toBe('off');
  expect(await metrics()).not.toContain('mascd_beacon_rate');
  await reload({ ...config, beacon: { flashRate: 1 } });
  await host.stop();
  expect(calls).toEqual(['load', 'activate', 'stop for reload', 'load', 'activate', 'stop for exit']);
  await expect(reload(config)).rejects.toThrow('mascd is stopping');
});

test('every route has a handler, with the optional services off', async () => {
  const { daemon } = await hosting(QUIET, plainConfig());
  const names = allRoutes().map(({ name }) => name);
  expect([...Object.keys(daemon.handlers), 'GET /v1/whoami'].sort()).toEqual(names.sort());
});

test('services start and are activated in order, end in reverse order, and are stopped after a failed start', async () => {
  const calls = [];
  const noting = (name) => ({
    load: () => () => {
      calls.push(`start ${name}`);
      const steps = ['activate', 'deactivate', 'stop'];
      return Object.fromEntries(steps.map((step) => [step, () => void calls.push(`${step} ${name}`)]));
    },
  });
  await (await hosting([noting('a'), noting('b')], {})).host.stop();
  expect(calls.splice(0).join()).toBe(
    'start a,start b,activate a,activate b,deactivate b,deactivate a,stop b,stop a',
  );
  const failing = { load: () => () => Promise.reject(new StartError('no port')) };
  const host = new Host([noting('a'), failing, noting('c')], {});
  await expect(host.start()).rejects.toThrow('no port');
  await host.stop();
  expect(calls).toEqual(['start a', 'stop a']);
});

test('a change that no service would apply is refused, and one refusal keeps every other change back', async () => {
  let applied = 0;
  const willing = { config: ['a'], load: () => () => ({ prepare: () => ({ apply: () => applied++ }) }) };
  const rigid = { config: ['b'], load: () => () => ({}) };
  const picky = { load: () => () => ({ prepare: () => Promise.reject(new StartError('bad file')) }) };
  const { daemon, reload } = await hosting([willing, rigid, picky], { a: 1, b: 1, unownedKey: 1 });
  await expect(reload({ a: 2, b: 2, unownedKey: 2 })).rejects.toThrow('change of b and unowned-key needs');
  await expect(reload({ a: 2, b: 1, unownedKey: 1 })).rejects.toThrow('bad file');
  expect([applied, daemon.config.a]).toEqual([0, 1]);
});

/** The dotted names of the keys that a JSON schema allows. */
function keysOf(schema, path = []) {
  const forms = [schema, ...(schema.anyOf ?? [])].flatMap((form) => [form, form.items ?? {}]);
  const { properties } = forms.find((form) => form.properties) ?? {};
  if (!properties) return [path.join('.')];
  return Object.entries(properties).flatMap(([key, inner]) => keysOf(inner, [...path, key]));
}

/** The config that the dotted keys spell. A section that is a list gets one item. */
function configOf(keys, file) {
  const lists = ['demand', 'peers', 'scopes', 'boundaries', 'ranges', 'tokens'];
  const root = {};
  for (const [key, value] of Object.entries(keys).filter(([, value]) => value !== undefined)) {
    const names = key.split('.');
    let section = root;
    for (const name of names.slice(0, -1)) {
      section[name] ??= lists.includes(name) ? [{}] : {};
      section = section[name][0] ?? section[name];
    }
    section[names.at(-1)] = value;
  }
  root.scopes.push({ range: '239.64.0.0/10', name: 'outer' });
  return parseConfig(JSON.stringify(root), file);
}

test('a change of any key of the config schema reaches a service, or is refused as needing a restart', async () => {
  const folder = tempFolder();
  const { ca, selfSigned } = certificates();
  const [one, two] = [selfSigned('one'), selfSigned('two')];
  const copy = (file, name) => {
    writeFileSync(join(folder, name), readFileSync(file));
    return name;
  };
  for (const name of ['s1', 's2', 's3']) writeFileSync(join(folder, name), `${name}-0123456789abcdef`);
  const each = (section, keys, values) =>
    Object.fromEntries(keys.split(' ').map((key) => [`${section}.${key}`, values]));
  const exact = { 'demand.addresses': undefined, 'demand.within': undefined };
  // Each key has its usual value and a changed one. Some add other keys that the change needs, and a value to start from.
  const VALUES = {
    domain: [1, 9],
    node: [1, 9],
    listen: ['127.0.0.1:1', '127.0.0.1:2'],
    'state-dir': ['a', 'b'],
    'control-socket': ['/a', '/b'],
    'log-level': ['info', 'warn'],
    'log-format': ['json', 'text'],
    pools: ['239.192.0.0/14', '239.192.0.0/13'],
    'demand.addresses': [256, 512],
    'demand.within': ['239.192.0.0/16', '239.193.0.0/16'],
    'demand.prefix': [undefined, '239.192.1.0/24', exact, '239.192.0.0/24'],
    'demand.for': [undefined, 'children'],
    exclude: [undefined, '239.195.0.0/24'],
    'win-by': ['waiting', 'confirmation'],
    'clash-resolution': ['automatic', 'manual'],
    'former-parents': [undefined, 77],
    'peers.address': ['127.0.0.2', '127.0.0.3'],
    'peers.role': ['child', 'sibling'],
    'peers.domain': [2, 3],
    'peers.name': ['a', 'b'],
    'peers.port': [1, 2],
    'peers.node': [2, 3],
    'peers.passive': [false, true],
    'peers.hold-time': ['30s', '40s'],
    'peers.local-address': ['127.0.0.1', '127.0.0.5'],
    'peers.parent': [undefined, 0, { 'peers.role': 'sibling' }],
    'peers.max-claims': [1000, 2000],
    'peers.beyond': [undefined, 'outer'],
    ...each('peers.policy', 'min-size max-size soft-quota hard-quota', [undefined, 1024]),
    ...each('peers.policy', 'min-lifetime max-lifetime min-holdtime', [undefined, '3d']),
    'peers.policy.refuse-third-party': [undefined, true],
    'peers.policy.ignore-origins': [undefined, 5],
    'peers.tls.cert': [one.cert, copy(one.cert, 'cert')],
    'peers.tls.key': [one.key, copy(one.key, 'key')],
    'peers.tls.ca': [ca, two.cert],
    'peers.tls.name': [undefined, 'peer.example'],
    'peers.tls.fingerprint': [
      undefined,
      fingerprintOf(two),
      { 'peers.tls.ca': undefined },
      fingerprintOf(one),
    ],
    ...each('timers', 'initiate-claim-delay hold-time connect-retry idle-hold clock-skew', [
      undefined,
      '77s',
    ]),
    ...each('timers', 'waiting-period renew-interval', [undefined, '3d']),
    'timers.claim-lifetime': [undefined, '77d'],
    'leases.ranges': ['239.1.0.0/24', '239.2.0.0/24'],
    'leases.database': [undefined, 'postgresql://mascd@127.0.0.1/mascd'],
    'leases.shares': [undefined, [1, 2]],
    ...each('leases', 'max-time history', [undefined, '77d']),
    ...each('leases', 'max-addresses max-leases max-total-addresses', [undefined, 77]),
    'scopes.range': ['239.65.0.0/16', '239.66.0.0/16'],
    'scopes.name': ['a', 'b'],
    'scopes.names': [undefined, { fr: 'd' }, { 'scopes.name': undefined }, { fr: 'c' }],
    'scopes.ttl': [1, 2],
    'scopes.inside': [undefined, 'outer'],
    'madcap.listen': ['127.0.0.1:1', '127.0.0.1:2'],
    'madcap.allow': [undefined, '127.0.0.0/8'],
    'madcap.max-leases-per-client': [1, 2],
    ...each('madcap', 'clock-skew extra-allocation-time offer-hold', [undefined, '77s']),
    'mzap.interfaces': ['a', 'b'],
    'mzap.lease-from': [undefined, '239.3.0.0/16'],
    'mzap.boundaries.scope': ['239.4.0.0/16', '239.5.0.0/16'],
    'mzap.boundaries.interfaces': ['c', 'd'],
    'mzap.boundaries.big': [false, true],
    'mzap.local-boundaries': [undefined, 'e'],
    'mzap.zones-traveled-limit': [1, 2],
    ...each('mzap.timers', 'zam-interval zam-dup-time zcm-interval nim-interval', [undefined, '77s']),
    ...each('mzap.timers', 'zle-suppression-interval zle-min-interval', [undefined, '77s']),
    ...each('mzap.timers', 'zam-holdtime zcm-holdtime nest-no-decision zones-exist', [undefined, '7h']),
    'sap.interfaces': ['a', 'b'],
    'sap.groups': [undefined, '239.255.0.9'],
    'nmos.registries': ['https://127.0.0.1:1', 'https://127.0.0.1:2'],
    'nmos.networks': [undefined, '127.0.0.0/8'],
    'nmos.mode': ['observe', 'assign'],
    'nmos.ranges.format': ['video', 'audio'],
    'nmos.ranges.leg': [1, 2],
    'nmos.ranges.within': ['239.1.0.0/25', '239.1.0.0/26'],
    'nmos.ca': [undefined, ca],
    'nmos.auth.server': ['https://127.0.0.1:3', 'https://127.0.0.1:4'],
    'nmos.auth.client-id': ['a', 'b'],
    'nmos.auth.secret-file': [undefined, 's2', { 'nmos.auth.key': undefined }, 's1'],
    'nmos.auth.key': [one.key, two.key],
    'nmos.auth.key-id': [undefined, 'a'],
    'http.listen': ['127.0.0.1:3', '127.0.0.1:4'],
    'http.token-file': [undefined, 's3'],
    'http.tokens.name': ['a', 'b'],
    'http.tokens.role': ['read', 'admin'],
    'http.tokens.file': ['s1', 's2'],
    'http.tls.cert': [one.cert, 'cert'],
    'http.tls.key': [one.key, 'key'],
    'grib.frr.vty-socket': ['/a', '/b'],
    'grib.frr.vtysh': [undefined, '/bin/true'],
    'grib.frr.as': [1, 2],
    'grib.frr.check-interval': [undefined, '77s'],
    'grib.hook': [undefined, ['/bin/true']],
    'grib.timeout': [undefined, '77s'],
  };
  const schema = JSON.parse(readFileSync(new URL('../../config/mascd.schema.json', import.meta.url), 'utf8'));
  expect(Object.keys(VALUES).sort()).toEqual(keysOf(schema).sort());

  // The declarations are the real ones. Each start is a stand-in that notes what it is given to apply.
  const applied = [];
  const prepare = (_next, changed) => ({ apply: () => applied.push(...changed) });
  const services = SERVICES.map((service) => ({ ...service, load: () => () => ({ prepare }) }));
  const base = Object.fromEntries(Object.entries(VALUES).map(([key, [first]]) => [key, first]));
  const file = join(folder, 'mascd.yaml');
  const baseConfig = configOf(base, file);
  const outcomes = {};
  for (const [key, [usual, second, others, first = usual]] of Object.entries(VALUES)) {
    const having = (value) => configOf({ ...base, ...others, [key]: value }, file);
    try {
      await (await hosting(services, others ? having(first) : baseConfig)).reload(having(second));
      if (applied.splice(0).length === 0) outcomes[key] = 'accepted and not applied';
    } catch (error) {
      outcomes[key] = error.message;
    }
  }
  const fixed =
    'domain node listen state-dir control-socket leases.database leases.shares madcap.listen http.listen';
  expect(outcomes).toEqual(
    Object.fromEntries(fixed.split(' ').map((key) => [key, `a change of ${key} needs a restart of mascd`])),
  );
});

test('of a service that may be off, the daemon imports nothing but the declaration', () => {
  const root = join(import.meta.dirname, '../../src');
  const loaded = new Set([join(root, 'daemon/daemon.ts')]);
  for (const file of loaded) {
    for (const [, name] of readFileSync(file, 'utf8').matchAll(/^import (?!type)[^;]*'(\.[^']*)\.js';/gm))
      loaded.add(join(dirname(file), `${name}.ts`));
  }
  const optional = ['http', 'madcap', 'mzap', 'nmos', 'sap', 'systemd'];
  expect(SERVICES.filter(({ isOn }) => isOn)).toHaveLength(optional.length);
  const names = [...loaded].map((file) => relative(join(root, 'daemon/services'), file)).sort();
  expect(names.filter((name) => optional.includes(name.split('/')[0]))).toEqual(
    optional.map((folder) => `${folder}/service.ts`),
  );
  expect(names).toContain('masc/tcp/link.ts');
  expect(names).not.toContain('grib/program.ts');
});
