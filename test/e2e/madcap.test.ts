import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { eventually, Lab, run, scriptOf } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { Namespaces } from '../support/netns.js';

const SCOPES = [
  { range: '239.192.0.0/14', names: { en: 'Head\u001b[2Joffice', fr: 'Siège' } },
  { range: 'ff15::/16', name: 'Site' },
];

test('a client leases, renews and releases on loopback, through a reload and a crash', async () => {
  const lab = await Lab.open();
  const [server, http] = [1, 2].map((host) => `${lab.loopback.address(host)}:${lab.loopback.port}`);
  const daemon = await lab
    .daemon(1, {
      scopes: SCOPES,
      leases: { ranges: ['239.192.1.0/24', 'ff15::8000:0/120'] },
      madcap: { listen: server, allow: '127.0.0.0/8' },
      http: { listen: http },
    })
    .start();
  const madcap = (...args) => run('mascctl', 'madcap', ...args, '--server', server);
  const json = async (...args) => JSON.parse((await madcap(...args, '--json')).stdout);

  // NUL, a newline, 0xFF and a terminal escape.
  const id = '000aff1b5b324a';
  const [scopes, lease, later, refused, misused] = await Promise.all([
    madcap('scopes'),
    json('request', '--id', id, '--count', '2', '--time', '1h'),
    json('request', '-6', '--scope', 'site', '--start', '2h'),
    madcap('request', '--scope', '239.1.0.0'),
    madcap('request', '--count', 'many'),
  ]);
  expect(scopes.stdout).toContain('Head\\x1b[2Joffice, Siège');
  expect(lease).toMatchObject({ id, name: null, server, state: 'active', addresses: { length: 2 } });
  expect(later).toMatchObject({ state: 'future', addresses: [expect.stringMatching(/^ff15::8000:/)] });
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('Multicast Scope option') });
  expect(misused).toMatchObject({ status: 2, stderr: expect.stringContaining('--count: expected') });
  expect(await (await fetch(`http://${http}/metrics`)).text()).toContain(
    'mascd_madcap_naks_total{error="not-completed"} 1',
  );

  await daemon.stop('SIGKILL');
  await daemon.start();
  expect(await daemon.get('leases')).toContainEqual(
    expect.objectContaining({ id, addresses: lease.addresses, streams: lease.streams }),
  );
  expect((await json('renew', id, '--time', '2h')).addresses).toEqual(lease.addresses);
  expect((await madcap('release', id)).stdout).toContain('Released');

  const edit = (from, to) => writeFileSync(daemon.file, readFileSync(daemon.file, 'utf8').replace(from, to));
  edit('127.0.0.0/8', '::/0');
  expect((await daemon.post('reload', {})).changes).toEqual(['changed madcap.allow']);
  expect(await madcap('scopes', '--timeout', '0.3')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no answer'),
  });
  await eventually(() => expect(JSON.stringify(daemon.log)).toContain('not in madcap.allow'));
  edit(/(madcap:\s+listen: \S+):\d+/, '$1:2535');
  await expect(daemon.post('reload', {})).rejects.toThrow('madcap.listen needs a restart');
});

test('Retry After brings addresses once MASC has won them', async () => {
  const lab = await Lab.open();
  const server = `${lab.loopback.address(1)}:${lab.loopback.port}`;
  await lab.daemon(1, { pools: ['239.192.0.0/14'], madcap: { listen: server } }).start();
  const request = () => run('mascctl', 'madcap', 'request', '--server', server, '--id', '00aa');
  expect(await request()).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Ask again in \d+s .* --id 00aa/),
  });
  await eventually(async () => expect((await request()).stdout).toMatch(/^Address +239\.19/));
});

test("Appendix A's exchanges run between a client and two servers, over IPv4 and IPv6", async (context) => {
  requires(context, 'root', 'ip');
  const namespaces = new Namespaces();
  const hosts = ['a', 'b', 'client'].map((label) => namespaces.add(label));
  namespaces.bridge(
    ...hosts.map((namespace, index) => ({
      namespace,
      name: 'eth0',
      addresses: [`10.0.0.${index + 1}/24`, `fd00::${index + 1}/64`],
    })),
  );
  const lab = await Lab.open();
  const daemons = [1, 2].map((host) => {
    const daemon = lab.daemon(host, {
      scopes: SCOPES,
      // The second makes the better offer.
      leases: {
        ranges: [`239.192.${host}.0/24`, `ff15::800${host}:0/120`],
        'max-time': host === 1 ? '10m' : '1d',
      },
      madcap: { listen: [`10.0.0.${host}`, `fd00::${host}`] },
    });
    namespaces.spawn(hosts[host - 1], process.execPath, [scriptOf('mascd'), '--config', daemon.file]);
    return daemon;
  });
  for (const daemon of daemons) await eventually(() => daemon.get('status'));
  const madcap = async (...args) => {
    const child = namespaces.spawn(hosts[2], process.execPath, [
      scriptOf('mascctl'),
      'madcap',
      ...args,
      '--json',
    ]);
    const [stdout, stderr, [status]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, 'exit'),
    ]);
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout);
  };

  const families = [
    { flags: [], servers: ['10.0.0.1', '10.0.0.2'], prefix: '239.192.2.', names: { fr: 'Siège' } },
    { flags: ['-6'], servers: ['fd00::1', 'fd00::2'], prefix: 'ff15::8002:', names: { en: 'Site' } },
  ];
  const exchanges = families.map(async ({ flags, servers, prefix, names }) => {
    const discovery = ['--interface', 'eth0', ...flags];
    await eventually(async () =>
      expect(await madcap('scopes', '--language', 'fr', ...discovery)).toEqual([
        expect.objectContaining({ names, servers }),
      ]),
    );
    const lease = await madcap('request', '--time', '2h', ...discovery);
    expect(lease).toMatchObject({ server: servers[1], addresses: [expect.stringContaining(prefix)] });
    expect((await madcap('renew', lease.id, '--time', '2h', ...discovery)).addresses).toEqual(
      lease.addresses,
    );
    await madcap('release', lease.id, '--server', lease.server);
    // IPv4 addresses, over either transport.
    return (await madcap('request', '--server', lease.server)).id;
  });
  const ids = await Promise.all(exchanges);
  expect((await daemons[1].get('leases')).map(({ id }) => id).sort()).toEqual(ids.sort());
  // The server that was not chosen holds nothing.
  expect((await daemons[0].get('status')).leases).toMatchObject({ count: 0, addresses: 0 });
});
