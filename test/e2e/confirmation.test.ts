import { expect, test } from 'vitest';
import { covers } from '../../src/address/prefix.js';
import { parsePrefix } from '../../src/address/text.js';
import { eventually, Lab, overlapping, parsed } from '../support/lab.js';

test.each(['either', 'confirmation'])(
  'with %s and the default timers, three levels go from a cold start to a lease at the bottom',
  async (winBy) => {
    const lab = await Lab.open();
    const daemon = (host, peers, more = {}) =>
      lab.daemon(host, { 'win-by': winBy, timers: 'default', peers, ...more });
    const pools = ['239.192.0.0/14'];
    const top = daemon(1, [lab.peer(2, 'sibling'), lab.peer(3, 'child')], { pools });
    const sibling = daemon(2, [lab.peer(1, 'sibling')], { pools, demand: [{ addresses: 256 }] });
    const middle = daemon(3, [lab.peer(1, 'parent'), lab.peer(4, 'child')]);
    const bottom = daemon(4, [lab.peer(3, 'parent')]);
    const all = [top, sibling, middle, bottom];
    await Promise.all(all.map((each) => each.start()));

    const lease = await eventually(() => bottom.post('lease/request', { name: 'feed' }));
    const managed = async (each) => parsed((await each.get('prefixes')).managed);
    const address = parsePrefix(`${lease.addresses[0]}/32`);
    for (const each of [top, middle, bottom])
      expect((await managed(each)).filter((prefix) => covers(prefix, address))).toHaveLength(1);
    await eventually(async () => expect(await managed(sibling)).toHaveLength(1));
    expect(overlapping([...(await managed(top)), ...(await managed(sibling))])).toEqual([]);
    expect(all.flatMap(({ log }) => log).filter(({ level }) => level === 'error')).toEqual([]);
  },
);

test('a sibling that does not confirm is named, with no countdown, until it is there', async () => {
  const lab = await Lab.open();
  const pools = ['239.192.0.0/14'];
  const peers = [lab.peer(2, 'sibling', { name: 'paris' })];
  const timers = { 'waiting-period': 8 };
  const london = await lab
    .daemon(1, { 'win-by': 'confirmation', pools, peers, timers, demand: [{ addresses: 256 }] })
    .start();
  const named = expect.stringMatching(/paris.* cannot be reached/);
  await eventually(async () =>
    expect((await london.get('status')).problems).toContainEqual(
      expect.objectContaining({ kind: 'unconfirmed', text: named }),
    ),
  );
  expect((await london.get('prefixes')).pending).toMatchObject([
    { winBy: 'confirmation', awaiting: [named], blocked: named },
  ]);
  expect(london.log.find(({ event }) => event === 'claim-sent').msg).toMatch(
    /it is won when it is confirmed$/,
  );
  expect(await london.says('show', 'prefixes')).toMatch(/new +when confirmed +.*paris/);

  await lab.daemon(2, { pools, peers: [lab.peer(1, 'sibling')], timers }).start();
  await eventually(async () =>
    expect(await london.get('status')).toMatchObject({
      winBy: 'confirmation',
      problems: [],
      local: { addresses: 256 },
    }),
  );
});
