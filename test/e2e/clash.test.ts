import { expect, test } from 'vitest';
import { eventually, Lab } from '../support/lab.js';

const PREFIX = '239.192.4.0/24';
const IPV6 = 'ff18::100/120';

test('siblings that won the same space apart suspend it, until their operators settle it', async () => {
  const lab = await Lab.open();
  const common = { pools: ['239.192.0.0/14', 'ff18::/96'], 'clash-resolution': 'manual' };
  const apart = await Promise.all([1, 2].map((host) => lab.daemon(host, common).start()));
  await Promise.all([...apart.map((daemon) => daemon.says('claim', PREFIX)), apart[0].says('claim', IPV6)]);
  await apart[0].holds('local', [PREFIX, IPV6]);
  await apart[1].holds('local', [PREFIX]);
  await Promise.all(apart.map((daemon) => daemon.stop()));

  const [one, two] = await Promise.all(
    [1, 2].map((host) => lab.daemon(host, { ...common, peers: [lab.peer(3 - host, 'sibling')] }).start()),
  );
  await Promise.all([one, two].map((daemon) => daemon.holds('suspended', [PREFIX])));
  await one.holds('local', [IPV6]);
  expect(await one.json('show', 'clashes')).toMatchObject([{ prefix: PREFIX, domain: 64502, kept: false }]);
  expect(await two.says('show', 'clashes')).toMatch(/^239.192.4.0\/24 +64501 .* suspended$/m);
  expect(await two.says('show', 'status')).toMatch(/^Clashes +1;/m);
  expect(await two.says('lookup', '239.192.4.1')).toMatch(/in a clash: domains 6450\d and 6450\d/);
  expect(await two.says('claim', PREFIX)).toContain(`Suspended: ${PREFIX}`);

  expect(await one.says('resolve', PREFIX, '--keep')).toContain('Domain 64502 must yield');
  await one.holds('local', [PREFIX, IPV6]);
  expect(await one.get('clashes')).toMatchObject([{ kept: true }]);
  expect(await two.get('prefixes')).toMatchObject({ local: [], suspended: [{ prefix: PREFIX }] });

  expect(await two.says('resolve', PREFIX, '--yield')).toContain(`Yielded ${PREFIX} to domain 64501`);
  for (const daemon of [one, two])
    await eventually(async () => expect(await daemon.get('clashes')).toEqual([]));
  expect(await two.get('prefixes')).toMatchObject({ managed: [], local: [], suspended: [] });
  expect(await two.json('lookup', '239.192.4.1')).toMatchObject({ clashing: [], holder: { domain: 64501 } });
  await one.holds('local', [PREFIX, IPV6]);
});
