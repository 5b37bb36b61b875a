import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { covers } from '../../src/address/prefix.js';
import { eventually, Lab, overlapping, parsed } from '../support/lab.js';

const pools = ['239.192.0.0/14'];
const holding = (daemon) =>
  eventually(async () => {
    const prefixes = await daemon.get('prefixes');
    expect(prefixes.local).not.toEqual([]);
    return prefixes;
  });

test('two top-level domains and two children end with disjoint prefixes, and part with Cease', async () => {
  const lab = await Lab.open();
  const demand = [{ addresses: 256 }];
  // Long enough for a session that comes up late, on a busy machine, to carry a claim in time.
  const timers = { 'waiting-period': 3 };
  const daemons = [
    lab.daemon(1, {
      pools,
      timers,
      demand: [{ addresses: 4096, for: 'children' }, ...demand],
      peers: [lab.peer(2, 'sibling'), lab.peer(3, 'child'), lab.peer(4, 'child')],
    }),
    lab.daemon(2, { pools, timers, demand, peers: [lab.peer(1, 'sibling')] }),
    ...[3, 4].map((host) => lab.daemon(host, { timers, demand, peers: [lab.peer(1, 'parent')] })),
  ];
  await Promise.all(daemons.map((daemon) => daemon.start()));
  const held = await Promise.all(daemons.map(holding));

  expect(overlapping(held.flatMap(({ local }) => parsed(local)))).toEqual([]);
  const [parent, sibling, ...children] = held.map(({ managed }) => parsed(managed));
  expect(overlapping([...parent, ...sibling])).toEqual([]);
  for (const prefix of children.flat()) expect(parent.some((outer) => covers(outer, prefix))).toBe(true);

  const [top, , child] = daemons;
  const show = async (what) => JSON.parse((await child.mascctl('show', what, '--json')).stdout);
  expect(await show('peers')).toMatchObject([
    { address: lab.loopback.address(1), role: 'parent', domain: 64501, state: 'established' },
  ]);
  expect(await show('claims')).toContainEqual(
    expect.objectContaining({ type: 'PREFIX_MANAGED', role: 'parent', domain: 64501 }),
  );
  expect((await child.mascctl('show', 'claims')).stdout).toMatch(/PREFIX_IN_USE +internal +64503/);

  const before = child.log.length;
  expect(await top.stop('SIGTERM')).toBe(0);
  expect(existsSync(top.socket)).toBe(false);
  await eventually(() =>
    expect(child.log.slice(before)).toContainEqual(
      expect.objectContaining({ event: 'notification', direction: 'received', code: 7 }),
    ),
  );
});
