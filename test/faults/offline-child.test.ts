import { expect, test } from 'vitest';
import { eventually, Lab } from '../support/lab.js';

const [KEPT, RELEASED] = ['239.192.0.0/24', '239.192.1.0/24'];

test("a parent that is killed or stopped still knows an offline child's prefix, and its withdrawal", async () => {
  const lab = await Lab.open();
  const timers = { 'waiting-period': 1 };
  const parent = lab.daemon(1, {
    timers,
    pools: ['239.192.0.0/14'],
    demand: [{ prefix: '239.192.0.0/20', for: 'children' }],
    peers: [lab.peer(2, 'child', { passive: true })],
  });
  const child = lab.daemon(2, { timers, peers: [lab.peer(1, 'parent')] });
  await Promise.all([parent.start(), child.start()]);
  await parent.holds('managed', ['239.192.0.0/20']);
  const ofChild = async () => (await parent.get('claims')).filter(({ domain }) => String(domain) === '64502');
  const held = async () =>
    (await ofChild()).flatMap(({ type, prefix }) => (type === 'PREFIX_IN_USE' ? prefix : []));
  for (const prefix of [KEPT, RELEASED]) await eventually(() => child.post('claim', { prefix }));
  await eventually(async () => expect(await held()).toEqual([KEPT, RELEASED]));
  await child.post('release', { prefix: RELEASED });
  await eventually(async () => expect(await held()).toEqual([KEPT]));
  await child.stop('SIGKILL');
  const before = await ofChild();

  for (const signal of ['SIGKILL', 'SIGTERM']) {
    await parent.stop(signal);
    await parent.start();
    expect(await ofChild()).toEqual(before);
  }
});
