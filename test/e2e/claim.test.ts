import { expect, test } from 'vitest';
import { eventually, Lab } from '../support/lab.js';

const pools = ['239.192.0.0/14', 'ff18::/96'];
const refusal = (status, text) => ({ status, stdout: '', stderr: expect.stringContaining(text) });

test('claimed space survives a crash, is found by others, and can be released in part', async () => {
  const lab = await Lab.open();
  const [parent, child, sibling] = await Promise.all(
    [
      lab.daemon(1, {
        pools,
        demand: ['239.192.0.0/20', 'ff18::/112'].map((prefix) => ({ prefix, for: 'children' })),
        peers: [lab.peer(2, 'child'), lab.peer(3, 'child')],
      }),
      ...[2, 3].map((host) => lab.daemon(host, { peers: [lab.peer(1, 'parent')] })),
    ].map((daemon) => daemon.start()),
  );
  expect(await child.says('claim', '239.192.4.0/23')).toMatch(/^Added demand for 239.192.4.0\/23, for local/);
  expect(await child.json('claim', '/120', '--within', 'ff18::/16')).toMatchObject({
    added: true,
    demand: { addresses: 256, within: 'ff18::/16', for: 'local' },
  });
  await child.stop('SIGKILL');
  await child.start();
  expect(await child.json('claim', '239.192.4.0/23')).toMatchObject({ added: false });
  const ipv6 = expect.stringMatching(/^ff18::.*\/120$/);
  await child.holds('local', ['239.192.4.0/23', ipv6]);

  const holderAt = async (daemon, address) => (await daemon.json('lookup', address)).holder;
  const holder = { prefix: '239.192.4.0/23', domain: 64502, parent: 64501 };
  await eventually(async () =>
    expect(await holderAt(sibling, '239.192.5.9')).toMatchObject({ ...holder, role: 'sibling' }),
  );
  expect(await parent.json('lookup', '239.192.5.9')).toMatchObject({
    holder: { ...holder, role: 'child' },
    holders: [{ prefix: '239.192.0.0/20', role: 'internal', parent: 0 }, holder],
    clashing: [],
  });
  const [own] = (await child.get('prefixes')).local[1].prefix.split('/');
  await eventually(async () =>
    expect(await parent.says('lookup', own)).toContain('held by domain 64502, a child'),
  );
  expect(await parent.says('lookup', '239.195.0.1')).toMatch(/^Nobody holds.*pool 239.192.0.0\/14/);
  expect(await sibling.says('lookup', '239.195.0.1')).toMatch(/no holder.*\nIt sees only/);

  expect(await parent.mascctl('release', '239.192.0.0/20')).toEqual(refusal(1, 'child domain 64502 holds'));
  expect(await child.json('release', '239.192.5.0/24')).toMatchObject({
    released: ['239.192.5.0/24'],
    demand: [{ prefix: '239.192.4.0/24' }, { addresses: 256 }],
  });
  await child.holds('local', ['239.192.4.0/24', ipv6]);
  await eventually(async () =>
    expect(await holderAt(sibling, '239.192.5.9')).toMatchObject({ domain: 64501 }),
  );
  expect(await holderAt(sibling, '239.192.4.9')).toMatchObject({ domain: 64502 });

  await parent.says('release', '239.192.0.0/20', '--force');
  await child.holds('local', [ipv6]);
});

test('bad input is refused with its cause and changes nothing, and a full pool is reported', async () => {
  const demand = [{ prefix: '239.192.0.0/24' }];
  const daemon = await (await Lab.open()).daemon(1, { pools: ['239.192.0.0/24'], demand }).start();
  for (const [command, status, text] of [
    ['claim lots', 2, 'a number of addresses such as 256'],
    ['claim /120', 2, 'for IPv6'],
    ['claim 512', 2, 'does not fit the pools'],
    ['claim 239.192.0.1/24', 2, 'did you mean 239.192.0.0/24'],
    ['claim 239.192.0.0/25 --within 239/8', 2, 'goes with a size'],
    ['lookup 192.0.2.1', 2, 'a multicast address'],
    ['release 239.1.0.0/24', 1, 'neither holds nor claims'],
    ['resolve 239.192.0.0/24', 2, '--keep or --yield'],
    ['resolve 239.192.0.0/24 --keep', 1, 'no clash'],
  ]) {
    expect(await daemon.mascctl(...command.split(' ')), command).toEqual(refusal(status, text));
  }
  expect((await daemon.get('status')).demand).toMatchObject(demand);

  await daemon.holds('local', ['239.192.0.0/24']);
  await daemon.says('claim', '16');
  expect(await daemon.says('show', 'status')).toMatch(/^No room +16 .*full/m);
  expect(await daemon.json('unclaim', '16')).toMatchObject({ demand });
  expect((await daemon.get('status')).unmet).toEqual([]);
});
