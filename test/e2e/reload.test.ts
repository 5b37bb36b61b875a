import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { eventually, Lab } from '../support/lab.js';

test('a reload changes what it must and no more, and a peer can be inspected and steered', async () => {
  const lab = await Lab.open();
  const pools = ['239.192.0.0/14'];
  const [a] = await Promise.all([
    lab
      .daemon(1, {
        pools,
        demand: [{ prefix: '239.192.0.0/24' }],
        peers: [lab.peer(2, 'sibling', { name: 'b' })],
      })
      .start(),
    lab.daemon(2, { pools, peers: [lab.peer(1, 'sibling')] }).start(),
  ]);
  await a.holds('local', ['239.192.0.0/24']);
  const original = readFileSync(a.file, 'utf8');
  const edit = (change) => writeFileSync(a.file, stringify({ ...parse(original), ...change }));
  const peer = async () => (await a.get('peers'))[0];
  await eventually(async () => expect((await peer()).state).toBe('established'));
  const { since } = await peer();

  edit({ 'clash-resolution': 'automatic', exclude: [] });
  expect(await a.says('reload')).toBe('Reloaded: nothing changed.\n');

  writeFileSync(a.file, `${original}pols: 1\n`);
  expect(await a.mascctl('reload')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/yaml:\d+:1: unknown key "pols"/),
  });
  edit({ node: 99, demand: [] });
  expect(await a.mascctl('reload')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('node needs a restart'),
  });
  expect((await a.get('status')).demand).toHaveLength(1);

  edit({ demand: [{ prefix: '239.192.0.0/24' }, { prefix: '239.192.8.0/24' }] });
  process.kill((await a.get('status')).pid, 'SIGHUP');
  await a.holds('local', ['239.192.0.0/24', '239.192.8.0/24']);
  expect(a.log.findLast(({ event }) => event === 'reloaded').changes).toEqual([
    'added demand for 239.192.8.0/24',
  ]);
  expect(await peer()).toMatchObject({ state: 'established', since });

  expect(await a.says('show', 'peers', 'b')).toMatch(/^Role +sibling, domain 64502$.*^Session +node 127/ms);
  await a.says('peer', 'trace', 'b');
  await a.says('peer', 'disable', '64502');
  expect(await peer()).toMatchObject({ state: 'idle', disabled: true, traced: true });
  expect(await a.mascctl('peer', 'reset', 'c')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no peer is "c"'),
  });
  await a.says('peer', 'enable', lab.loopback.address(2));
  await eventually(() =>
    expect(a.log.map(({ msg }) => msg).join('\n')).toMatch(/To b .*UPDATE PREFIX_IN_USE 239.192.8.0\/24/),
  );
});
