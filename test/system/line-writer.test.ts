import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { BACKLOG_BYTES, LineWriter } from '../../src/system/line-writer.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

/** A writer whose destination takes `room` bytes, and then fails with `code`. */
function writerWith(room, code) {
  const sink = { room, chunks: [], text: () => Buffer.concat(sink.chunks).toString() };
  const write = (bytes) => {
    if (sink.room === 0) throw Object.assign(new Error(code), { code });
    const count = Math.min(sink.room, bytes.length);
    sink.room -= count;
    sink.chunks.push(bytes.subarray(0, count));
    return count;
  };
  return { sink, writer: new LineWriter(write, (count) => `gap ${count}\n`) };
}

test.each(['EAGAIN', 'ENOSPC', 'EPIPE'])(
  'after %s, every line is there whole or counted at its place',
  (code) => {
    // The first line is cut inside a character.
    const { sink, writer } = writerWith(3, code);
    const lines = Array.from({ length: 10_000 }, (_, n) => `${n} ${'ä'.repeat(300)}\n`);
    for (const line of lines) writer.write(line);
    expect(writer.backlogBytes).toBeLessThan(BACKLOG_BYTES + 4096);
    expect(writer.dropped).toBeGreaterThan(2000);

    sink.room = Infinity;
    vi.advanceTimersByTime(250);
    const expected = [lines[0], `gap ${writer.dropped}\n`, ...lines.slice(1 + writer.dropped)].join('');
    expect(sink.text() === expected).toBe(true);
    expect(writer.backlogBytes).toBe(0);
  },
);

test('draining writes what waits, without a turn of the event loop', () => {
  const { sink, writer } = writerWith(0, 'EAGAIN');
  writer.write('last\n');
  sink.room = Infinity;
  writer.drain();
  expect(sink.text()).toBe('last\n');
});
