import { readFileSync, writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { eventually, Lab, scriptOf } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { Namespaces } from '../support/netns.js';

const timers = { 'zam-interval': 1, 'zam-holdtime': 3, 'zcm-interval': 1, 'nim-interval': 1 };
const NO_CAPABILITIES = ['--bounding-set=-all', '--inh-caps=-all', '--no-new-privs'];

/**
 * edge --(1)-- relay --(2)-- server and client. Link 3 appears later: it joins the relay to the edge's outside,
 * with no boundary at the relay.
 */
test('a zone is relayed to a MADCAP client, and a leak is reported until it is mended', async (context) => {
  requires(context, 'root', 'ip', 'setpriv');
  const namespaces = new Namespaces();
  const hosts = ['edge', 'relay', 'server', 'client'].map((label) => namespaces.add(label));
  const end = (host, link) => ({
    namespace: hosts[host - 1],
    name: `eth${link}`,
    addresses: [`10.0.${link}.${host}/24`, `fd00:${link}::${host}/64`],
  });
  namespaces.veth(end(1, 1), end(2, 1));
  namespaces.bridge(end(2, 2), end(3, 2), end(4, 2));
  const lab = await Lab.open();
  const logs = ['', '', ''];
  const [edge, relay, server] = [
    {
      scopes: [
        { range: '239.1.0.0/16', name: 'Campus' },
        { range: '239.2.0.0/16', name: 'Region' },
        { range: 'ff15::/16', name: 'Campus' },
      ],
      http: { listen: '127.0.0.1:9106' },
      mzap: {
        interfaces: 'eth1',
        boundaries: [
          { scope: 'Campus', interfaces: ['eth3', 'eth9'], big: true },
          { scope: 'Region', interfaces: 'eth9' },
        ],
        timers,
      },
    },
    { mzap: { interfaces: 'eth1', 'local-boundaries': ['eth2', 'eth3'], timers } },
    { mzap: { interfaces: 'eth2', timers }, madcap: { listen: ['10.0.2.3', 'fd00:2::3'] } },
  ].map((config, index) => {
    const daemon = lab.daemon(index + 1, config);
    const command = [process.execPath, scriptOf('mascd'), '--config', daemon.file];
    const child = namespaces.spawn(hosts[index], 'setpriv', [...NO_CAPABILITIES, ...command]);
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (logs[index] += data));
    return daemon;
  });
  const output = (host, ...args) => text(namespaces.spawn(hosts[host - 1], process.execPath, args).stdout);
  const edit = (daemon, from, to) => {
    writeFileSync(daemon.file, readFileSync(daemon.file, 'utf8').replace(from, to));
    return daemon.post('reload', {});
  };

  await eventually(async () => expect((await server.get('zones')).zones).toHaveLength(3));
  expect((await server.get('zones')).zones).toContainEqual(
    expect.objectContaining({ first: 'ff15::', big: true, origin: 'fd00:1::1', interfaces: ['eth2'] }),
  );
  const asked = [[], ['-6']].map((flags) =>
    output(4, scriptOf('mascctl'), 'madcap', 'scopes', '--interface', 'eth2', ...flags),
  );
  expect(await Promise.all(asked)).toEqual([
    expect.stringMatching(/239\.1\.0\.0.*Campus/),
    expect.stringMatching(/ff15::.*Campus/),
  ]);
  // The edge's NIMs pass the relay's check against the kernel's routes.
  await eventually(async () => {
    const scopes = await server.get('scopes');
    const inside = (id) => scopes.find(({ first }) => first === id).inside;
    expect(inside('239.1.0.0')).toContain('239.2.0.0');
    expect(inside('239.2.0.0')).not.toContain('239.1.0.0');
  });
  expect((await edge.get('zones')).problems).toEqual([]);
  expect(logs[0]).toContain('MZAP is waiting for eth3: there is no such interface');

  namespaces.veth(end(1, 3), end(2, 3));
  await eventually(async () => {
    const shown = (await edge.mascctl('show', 'zones')).stdout;
    expect(shown).toMatch(/239\.1\.255\.255 leaks: .* on eth3, by way of 10\.0\.1\.1, 10\.0\.3\.2\./);
    expect(shown).toContain('on eth3, by way of fd00:1::1, fd00:3::2.');
  });
  expect(
    await output(1, '-e', "fetch('http://127.0.0.1:9106/metrics').then((r) => r.text()).then(console.log)"),
  ).toContain('mascd_mzap_problems{kind="leaky-boundary"} 2');
  expect((await edge.get('status')).problems.filter(({ kind }) => kind === 'zone')).toHaveLength(2);

  const mended = '[{scope: 239.1.0.0/16, interfaces: eth3}, {scope: "ff15::/16", interfaces: eth3}]';
  expect((await edit(relay, 'mzap:', `mzap:\n  boundaries: ${mended}`)).changes).toEqual([
    'changed mzap.boundaries',
  ]);
  await eventually(() => expect(logs[0].match(/Cleared: leaky-boundary/g)).toHaveLength(2));
  expect(logs[0].match(/ leaks: /g)).toHaveLength(2);

  await edit(server, 'interfaces: eth2', 'interfaces: []');
  expect(JSON.stringify(await server.get('scopes'))).not.toContain('239.1.0.0');
  await edit(server, 'interfaces: []', 'interfaces: eth2');
  await eventually(async () => expect((await server.get('zones')).zones).toHaveLength(3));
});
