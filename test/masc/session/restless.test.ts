import { expect, test } from 'vitest';
import { KEEPALIVE } from '../../../src/masc/wire/message.js';
import { cease, encodeNotification } from '../../../src/masc/wire/notification.js';
import { World } from './world.js';

/** How many of 30 calls become a session, if the peer ends each and then pauses. */
function sessionsWith(pause) {
  const world = new World();
  const { node, open } = world.scripted();
  for (let round = 0; round < 30; round++) {
    const remote = world.call();
    remote.send(open(), KEEPALIVE);
    remote.send(encodeNotification(cease('')));
    world.time.run(pause);
  }
  return node.states().filter((state) => state === 'established').length;
}

test('a peer that reconnects at once is backed off, and one that waits a quarter of connect-retry never', () => {
  expect(sessionsWith(0)).toBe(10);
  expect(sessionsWith(7.5)).toBe(30);
});
