import { once } from 'node:events';
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { bindUdp } from '../../src/system/udp/socket.js';

const isLinux64 = process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch);

/** A module of its own for each test, since it remembers whether the server has been busy. */
async function freshBursts({ hasKoffi = true } = {}) {
  vi.resetModules();
  if (hasKoffi) vi.doUnmock('../../src/system/native.js');
  else vi.doMock('../../src/system/native.js', () => ({ loadKoffi: () => Promise.reject(new Error('no')) }));
  return import('../../src/system/udp/bursts.js');
}

/** `byNode` counts the datagrams that went Node's usual way. */
async function server(bursts, host, answer = (data) => [Buffer.from(data)]) {
  const receive = (data, client, port) => {
    for (const reply of answer(data)) outbox.send(reply, client, port);
  };
  const socket = bursts.readInBursts(await bindUdp(host, 0, receive), receive);
  const outbox = new bursts.Outbox(socket);
  const byNode = { received: 0, send: vi.spyOn(socket, 'send') };
  socket.on('message', () => byNode.received++);
  let isOpen = true;
  socket.on('close', () => {
    isOpen = false;
  });
  onTestFinished(() => isOpen && outbox.close());
  return { host, port: socket.address().port, socket, outbox, byNode };
}

async function client(host, to) {
  const heard = [];
  const socket = await bindUdp(host, 0, (data) => heard.push(data.toString()));
  onTestFinished(() => void socket.close());
  return {
    port: socket.address().port,
    say(texts) {
      for (const text of texts) socket.send(text, to.port, to.host);
    },
    hears: (texts) => vi.waitFor(() => expect(heard).toEqual(texts), { interval: 5, timeout: 5000 }),
  };
}

const numbered = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

describe.runIf(isLinux64)('a busy IPv4 socket', () => {
  async function busyServer(answer) {
    const bursts = await freshBursts();
    expect(await bursts.enableBursts()).toBe(true);
    return server(bursts, '127.0.0.1', answer);
  }

  it('answers each client whole and in order, with few of the datagrams going through Node', async () => {
    const echo = await busyServer();
    const [one, two] = [await client('127.0.0.1', echo), await client('127.200.10.255', echo)];
    const [ones, twos] = [numbered('one', 70), ['first', '', 'x'.repeat(65_507), ...numbered('two', 70)]];
    one.say(ones);
    two.say(twos);
    await one.hears(ones);
    await two.hears(twos);
    expect(echo.byNode.received).toBeLessThan(70);
    expect(echo.byNode.send).not.toHaveBeenCalled();
  });

  it('loses only the datagram that cannot be sent', async () => {
    const echo = await busyServer(() =>
      ['before', 'x'.repeat(65_508), 'after'].map((text) => Buffer.from(text)),
    );
    const one = await client('127.0.0.1', echo);
    one.say(['hello']);
    await one.hears(['before', 'after']);
  });

  it('sends what waits before it closes', async () => {
    const echo = await busyServer();
    const one = await client('127.0.0.1', echo);
    echo.outbox.send(Buffer.from('last'), '127.0.0.1', one.port);
    echo.outbox.close();
    await once(echo.socket, 'close');
    await one.hears(['last']);
  });

  it('ends its bursts for a turn of the event loop once they have taken long', async () => {
    let now = 0;
    const echo = await busyServer((data) => {
      now++;
      return [Buffer.from(data)];
    });
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
    onTestFinished(() => clock.mockRestore());
    const one = await client('127.0.0.1', echo);
    const inFirstTurn = once(echo.socket, 'message').then(() => new Promise(setImmediate).then(() => now));
    one.say(numbered('', 200));
    expect(await inFirstTurn).toBeLessThan(100);
    await one.hears(numbered('', 200));
    expect(echo.byNode.received).toBeLessThan(100);
  });

  it('is one that has had many datagrams within a second', async () => {
    const bursts = await freshBursts();
    const echo = await server(bursts, '127.0.0.1');
    const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
    onTestFinished(() => clock.mockRestore());
    const one = await client('127.0.0.1', echo);
    const said = [];
    const exchange = (count) => {
      one.say(numbered('', count));
      said.push(...numbered('', count));
      return one.hears(said);
    };
    for (const time of [0, 1000, 2000]) {
      clock.mockReturnValue(time);
      await exchange(60);
    }
    expect(echo.byNode.received).toBe(180);
    await vi.waitFor(
      async () => {
        await exchange(60);
        expect(echo.byNode.received).toBeLessThan(said.length);
      },
      { timeout: 5000 },
    );
  });
});

it.for([
  { why: 'over IPv6', host: '::1', hasKoffi: true },
  { why: 'without koffi', host: '127.0.0.1', hasKoffi: false },
])('leaves all the work to Node $why', async ({ host, hasKoffi }) => {
  const bursts = await freshBursts({ hasKoffi });
  await bursts.enableBursts();
  const echo = await server(bursts, host);
  const one = await client(host, echo);
  one.say(numbered('', 150));
  await one.hears(numbered('', 150));
  expect(echo.byNode.received).toBe(150);
  expect(echo.byNode.send).toHaveBeenCalledTimes(150);
});

// The quick tests share their modules, so no module that was loaded with a mock may stay behind.
afterAll(() => vi.resetModules());
