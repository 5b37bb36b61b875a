import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { configure } from '../../src/daemon/services/grib/vtysh.js';
import { eventually, Lab } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { Namespaces } from '../support/netns.js';
import { tempFolder } from '../temp-folder.js';

const BGPD = '/usr/lib/frr/bgpd';
const [V4, V6, FOREIGN] = ['239.192.8.0/24', 'ff18::100/120', '239.192.12.0/24'];

function peering(host, other, ...ipv4) {
  const neighbor = `neighbor 10.0.0.${other}`;
  return [
    `router bgp 6450${host}`,
    `bgp router-id 10.0.0.${host}`,
    'no bgp ebgp-requires-policy',
    'no bgp network import-check',
    `${neighbor} remote-as 6450${other}`,
    `${neighbor} timers connect 1`,
    ...['address-family ipv4 multicast', `${neighbor} activate`, ...ipv4, 'exit-address-family'],
  ];
}

function startBgpd(namespaces, namespace, config, folder = tempFolder()) {
  const file = join(folder, 'bgpd.conf');
  writeFileSync(file, `${config.join('\n')}\n`);
  execFileSync('chown', ['frr:frr', folder]);
  const args = ['-Z', '-P', '0', '-f', file, '-i', join(folder, 'pid'), '--vty_socket', folder];
  const child = namespaces.spawn(namespace, BGPD, args);
  const ask = async (command) =>
    (await promisify(execFile)('vtysh', ['--vty_socket', folder, '-d', 'bgpd', '-c', command])).stdout;
  const has = (family, routes) =>
    eventually(async () => {
      const table = JSON.parse(await ask(`show bgp ${family} multicast json`));
      expect(Object.keys(table.routes).sort()).toEqual(routes.toSorted());
    });
  return { folder, child, ask, has };
}

test("a far bgpd sees a prefix come and go, through a restart, beside the operator's route", async (context) => {
  requires(context, 'root', 'ip', 'vtysh', BGPD);
  const namespaces = new Namespaces();
  const [here, there] = [namespaces.add('near'), namespaces.add('far')];
  namespaces.veth(
    { namespace: here, name: 'eth0', addresses: ['10.0.0.1/24'] },
    { namespace: there, name: 'eth0', addresses: ['10.0.0.2/24'] },
  );
  const config = peering(1, 2, `network ${FOREIGN}`);
  let near = startBgpd(namespaces, here, config);
  const far = startBgpd(namespaces, there, peering(2, 1));
  const daemon = (await Lab.open()).daemon(1, {
    pools: ['239.192.0.0/14', 'ff18::/96'],
    demand: [V4, V6, FOREIGN].map((prefix) => ({ prefix })),
    grib: { frr: { 'vty-socket': near.folder, 'check-interval': 1 } },
  });
  await daemon.start();
  await far.has('ipv4', [V4, FOREIGN]);
  await near.has('ipv6', [V6]);

  // It comes back without our lines, and with a view, so that its instance must be named.
  near.child.kill('SIGKILL');
  await once(near.child, 'exit');
  await far.has('ipv4', []);
  near = startBgpd(namespaces, here, [...config, 'router bgp 64501 view other'], near.folder);
  await far.has('ipv4', [V4, FOREIGN]);

  await daemon.stop('SIGKILL');
  await daemon.start();
  for (const prefix of [FOREIGN, V6, V4]) await daemon.says('release', prefix);
  await far.has('ipv4', [FOREIGN]);
  await near.has('ipv6', []);
  await eventually(async () =>
    expect(await daemon.get('routes')).toMatchObject({
      routes: [],
      targets: [{ health: 'ok', installed: [] }],
    }),
  );
});

test('no instance is created in a bgpd that lost its own since we looked', async (context) => {
  requires(context, 'root', 'ip', 'vtysh', BGPD);
  const namespaces = new Namespaces();
  const bgpd = startBgpd(namespaces, namespaces.add(), []);
  await eventually(() => bgpd.ask('show running-config'));
  const frr = { vtySocket: bgpd.folder, vtysh: 'vtysh', timeout: 20 };
  const run = () => configure(frr, { as: '64501' }, 'network', [V4], new AbortController().signal);
  await expect(run()).rejects.toThrow('No BGP process is configured');
  expect(await bgpd.ask('show running-config')).not.toContain('router bgp');

  await bgpd.ask('configure terminal\nrouter bgp 64999\nexit\nrouter bgp 64999 view other');
  await expect(run()).rejects.toThrow('has gone from bgpd');
});
