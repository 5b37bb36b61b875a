import { expect, test } from 'vitest';
import { eventually, Lab } from '../support/lab.js';

test('after kill -9 a daemon comes back with what it had pending, and then with what it held', async () => {
  const lab = await Lab.open();
  // A claim whose waiting period ends while the daemon is down is dropped, so it must outlast a slow restart.
  const timers = { 'waiting-period': 8 };
  const daemon = await lab
    .daemon(1, { pools: ['239.192.0.0/14'], demand: [{ addresses: 256 }], timers })
    .start();
  const first = (set) =>
    eventually(async () => {
      const [found] = (await daemon.get('prefixes'))[set];
      expect(found).toBeDefined();
      return found;
    });
  const crash = async () => {
    await daemon.stop('SIGKILL');
    await daemon.start();
    return daemon.get('prefixes');
  };

  const { prefix, since, expires } = await first('pending');
  expect(await crash()).toMatchObject({ pending: [{ prefix, since, expires }], managed: [] });

  const held = await first('local');
  expect(held.prefix).toBe(prefix);
  expect(await crash()).toMatchObject({ managed: [{ prefix, expires: held.expires }], local: [held] });
});
