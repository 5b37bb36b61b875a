import { once } from 'node:events';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { pickLoopback } from '../../src/cli/mascd/demo/loopback.js';
import { TcpNetwork } from '../../src/daemon/services/masc/tcp/network.js';

const spyHandler = () => ({ connected: vi.fn(), received: vi.fn(), drained: vi.fn(), closed: vi.fn() });

/** A network that listens on address 1, dials it from address 2, and accepts only that. */
async function setUp(spell = (host) => host) {
  const { address, port } = await pickLoopback();
  const events = [];
  const accepted = [];
  const network = new TcpNetwork(
    {
      localAddresses: new Map([[address(1), address(2)]]),
      tls: new Map(),
      masc: { peers: [{ address: address(2) }] },
    },
    (event) => events.push(event),
  );
  onTestFinished(() => network.close());
  await network.listen([{ host: spell(address(1)), port }], (caller, link) => {
    expect(caller).toBe(address(2));
    accepted.push({ link, handler: spyHandler() });
    return accepted.at(-1).handler;
  });
  const call = (from) => connect({ host: address(1), port, localAddress: address(from) });
  const next = () => vi.waitUntil(() => accepted[0], 10_000);
  return { network, address, port, events, call, next };
}

test('a dial leaves from the local address, and close delivers what was written', async () => {
  const { network, address, port, next } = await setUp();
  const caller = spyHandler();
  network.dial({ address: address(1), port }, caller);
  const { link, handler } = await next();
  link.write(Buffer.from('bye'));
  link.close();
  await vi.waitFor(
    () => expect(caller.closed.mock.calls).toEqual([['the peer closed the connection']]),
    10_000,
  );
  expect(caller.connected).toHaveBeenCalledOnce();
  expect(caller.received).toHaveBeenCalledWith(Buffer.from('bye'));
  expect(handler.closed).not.toHaveBeenCalled();
});

test('a failed dial says why in words', async () => {
  const { network, address, port } = await setUp();
  const caller = spyHandler();
  network.dial({ address: address(9), port }, caller);
  await vi.waitFor(() => expect(caller.closed.mock.calls).toEqual([['connection refused']]), 10_000);
});

test('an IPv4 peer that arrives as ::ffff:a.b.c.d matches', async () => {
  const { call, next } = await setUp((host) => `::ffff:${host}`);
  const received = buffer(call(2));
  const { link } = await next();
  link.write(Buffer.from('hello'));
  link.close();
  expect(String(await received)).toBe('hello');
});

test('a stranger is closed on without a byte', async () => {
  const { call, address, events } = await setUp();
  expect(await buffer(call(3))).toHaveLength(0);
  expect(events).toEqual([{ kind: 'connection-refused', address: address(3) }]);
});

test('a peer that does not read pushes back, and drains when it does', async () => {
  const { call, next } = await setUp();
  const socket = call(2);
  await once(socket, 'connect');
  const { link, handler } = await next();
  expect(link.write(Buffer.alloc(32 << 20))).toBe(false);
  socket.resume();
  await vi.waitFor(() => expect(handler.drained).toHaveBeenCalled(), 10_000);
});
