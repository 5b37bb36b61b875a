import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { eventually, Lab, scriptOf } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { Namespaces } from '../support/netns.js';

test('MADCAP and MZAP follow an interface that comes late, is made again, or leaves and returns', async (context) => {
  requires(context, 'root', 'ip');
  const namespaces = new Namespaces();
  const [server, client] = ['server', 'client'].map((label) => namespaces.add(label));
  const ip = (namespace, words) => namespaces.run(namespace, 'ip', ...words.split(' '));
  const addresses = (host) => [`10.0.0.${host}/24`, `fe80::${host}/64`];
  const connect = () =>
    namespaces.veth(
      { namespace: server, name: 'eth0', addresses: addresses(1) },
      { namespace: client, name: 'eth0', addresses: addresses(2) },
    );
  const daemon = (await Lab.open()).daemon(1, {
    scopes: [
      { range: '239.192.0.0/14', name: 'Office' },
      { range: 'ff15::/16', name: 'Site' },
    ],
    leases: { ranges: ['239.192.1.0/24'] },
    madcap: { listen: ['10.0.0.1', 'fe80::1%eth0'] },
    mzap: { interfaces: ['eth0'] },
  });
  const mascd = namespaces.spawn(server, process.execPath, [scriptOf('mascd'), '--config', daemon.file]);
  let log = '';
  for (const stream of [mascd.stdout, mascd.stderr]) stream.on('data', (chunk) => (log += chunk));
  const problems = async () => (await daemon.get('status')).problems.filter(({ kind }) => kind === 'madcap');
  const rejoinsAfter = async (change) => {
    // Stopped, it cannot see the change half done.
    mascd.kill('SIGSTOP');
    change();
    log = '';
    mascd.kill('SIGCONT');
    await eventually(async () => {
      expect(log).toContain("Joined MADCAP's groups on eth0");
      expect(await problems()).toEqual([]);
      // MZAP's group, then MADCAP's.
      for (const group of ['239.255.255.252', '239.255.255.254', 'ff03:ffff:ffff:ffff:ffff:ffff:ffff:fffe'])
        expect(ip(server, 'maddress show dev eth0')).toContain(group);
    });
  };
  const isFound = async () => {
    const asking = [[], ['-6']].map(async (flags) => {
      const args = ['madcap', 'scopes', '--interface', 'eth0', '--timeout', '5', ...flags];
      const child = namespaces.spawn(client, process.execPath, [scriptOf('mascctl'), ...args]);
      const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
      expect(status, stderr).toBe(0);
    });
    await Promise.all(asking);
  };

  await eventually(async () =>
    expect(await problems()).toMatchObject([
      { text: expect.stringContaining('has the address 10.0.0.1') },
      { text: expect.stringContaining('has the address fe80::1%eth0') },
    ]),
  );
  await rejoinsAfter(connect);
  await rejoinsAfter(() => {
    ip(server, 'link delete eth0');
    connect();
  });
  // This keeps its index too.
  await rejoinsAfter(() => {
    const away = namespaces.add('away');
    ip(server, `link set eth0 netns ${away}`);
    ip(away, `link set eth0 netns ${server}`);
    ip(server, 'address add 10.0.0.1/24 dev eth0');
    ip(server, 'address add fe80::1/64 dev eth0 nodad');
    ip(server, 'link set eth0 up');
  });
  await isFound();
});
