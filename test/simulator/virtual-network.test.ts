import { expect, it } from 'vitest';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';
import { VirtualNetwork } from '../../src/simulator/virtual-network.js';

function connected() {
  const time = new VirtualTime();
  const network = new VirtualNetwork(time);
  const heard = { a: [], b: [] };
  const handler = (log) => ({
    connected: () => log.push('connected'),
    received: (bytes) => log.push(bytes.length),
    drained: () => log.push('drained'),
    closed: (reason) => log.push(reason),
  });
  network.attach('b', () => handler(heard.b));
  const dial = () => network.attach('a', () => undefined).dial({ address: 'b' }, handler(heard.a));
  const link = dial();
  time.run(1);
  expect(heard.a.splice(0)).toEqual(['connected']);
  return { time, network, heard, link, dial };
}

it('delivers in order when the delay shrinks, and closes after the data', () => {
  const { time, network, heard, link } = connected();
  network.setDelay('b', 'a', 5);
  link.write(Buffer.alloc(1));
  network.setDelay('a', 'b', 1);
  link.write(Buffer.alloc(2));
  link.close();
  time.run(4.9);
  expect(heard.b).toEqual([]);
  time.run(10);
  expect(heard).toEqual({ a: [], b: [1, 2, 'connection closed by the peer'] });
});

it('holds data and the writer back through a silent cut', () => {
  const { time, network, heard, link } = connected();
  network.cut('a', 'b', 'silent');
  expect([link.write(Buffer.alloc(1)), link.write(Buffer.alloc(300_000))]).toEqual([true, false]);
  time.run(100);
  expect(heard).toEqual({ a: [], b: [] });
  network.heal('a', 'b');
  time.run(1);
  expect(heard).toEqual({ a: ['drained'], b: [1, 300_000] });
});

it('resets connections and fails dials until a cut heals', () => {
  const { time, network, heard, link, dial } = connected();
  link.write(Buffer.alloc(1));
  network.cut('a', 'b');
  dial();
  time.run(1);
  network.heal('a', 'b');
  dial();
  time.run(1);
  expect(heard).toEqual({
    a: ['connection reset', 'network unreachable', 'connected'],
    b: ['connection reset'],
  });
});

it('tells a crashed host nothing, and its peer that it is gone', () => {
  const { time, network, heard, link, dial } = connected();
  link.write(Buffer.alloc(1));
  network.detach('b');
  dial();
  time.run(1);
  expect(heard).toEqual({ a: ['connection reset', 'connection refused'], b: [] });
});

it('keeps data and dials from a paused host until it resumes', () => {
  const { time, network, heard, link, dial } = connected();
  network.pause('b');
  link.write(Buffer.alloc(1));
  dial();
  time.run(100);
  expect(heard).toEqual({ a: [], b: [] });
  network.resume('b');
  time.run(1);
  expect(heard).toEqual({ a: ['connected'], b: [1] });
});
