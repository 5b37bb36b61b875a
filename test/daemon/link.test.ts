import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { SocketLink } from '../../src/daemon/services/masc/tcp/link.js';

it('lets other work in between the turns of a costly peer, and passes on all of its bytes before the end', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  const sent = randomBytes(32 * 1024);
  connect(server.address().port, '127.0.0.1').end(sent);
  const [socket] = await once(server, 'connection');

  const pieces = [];
  const turns = new Set();
  let turn = 0;
  let isPromised = false;
  const others = setInterval(() => {
    expect(isPromised).toBe(false);
    turn++;
  });
  onTestFinished(() => clearInterval(others));
  await new Promise((closed) =>
    new SocketLink(socket).attach({
      closed,
      received(bytes, more = false) {
        pieces.push(Buffer.from(bytes));
        turns.add(turn);
        isPromised = more;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, bytes.length / 100);
      },
    }),
  );
  expect(Buffer.concat(pieces).equals(sent)).toBe(true);
  expect(turns.size).toBeGreaterThan(8);
});
