import { beforeEach, expect, test } from 'vitest';
import { ControlClient } from '../../src/cli/client.js';
import { certificates } from '../daemon/tls/certificates.js';
import { eventually, Lab } from '../support/lab.js';
import { requires } from '../support/needs.js';

const reload = ({ socket }) => new ControlClient(socket).post('reload', {});

beforeEach((context) => requires(context, 'openssl'));

test('a wrong certificate is refused, the right one connects, and a renewal keeps the session', async () => {
  const lab = await Lab.open();
  const { ca, issue } = certificates();
  const tls = (name, host) => ({ ...issue(name, `IP:${lab.loopback.address(host)}`), ca });
  // A back-off would outlast the test.
  const timers = { 'idle-hold': 600 };
  const parent = lab.daemon(1, {
    timers,
    pools: ['239.192.0.0/14'],
    peers: [lab.peer(2, 'child', { name: 'east', passive: true, tls: tls('parent', 1) })],
  });
  const child = lab.daemon(2, { timers, peers: [lab.peer(1, 'parent', { tls: tls('child', 3) })] });
  const stateAt = (daemon) => daemon.log.findLast(({ event }) => event === 'peer-state')?.to;
  await parent.start();
  await child.start();
  await eventually(() =>
    expect(parent.log.filter(({ event }) => event === 'tls-refused').map(({ msg }) => msg)).toEqual([
      expect.stringMatching(/^Refused a connection from peer east \(.*\): its certificate is not for 127/),
    ]),
  );
  expect(await child.says('show', 'peers')).toContain('refused our certificate');

  tls('child', 2);
  await reload(child);
  await eventually(() => expect([stateAt(parent), stateAt(child)]).toEqual(['established', 'established']));

  tls('parent', 1);
  await reload(parent);
  await eventually(() =>
    expect(parent.log.find(({ event }) => event === 'reloaded')?.changes).toEqual([
      expect.stringContaining('our new certificate'),
    ]),
  );
  expect(parent.log.filter(({ from }) => from === 'established')).toEqual([]);
});
