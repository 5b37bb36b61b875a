import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { KeyedQueue, SerialQueue } from '../../src/time/task-queue.js';

test('a serial queue runs its tasks in order, and goes on after one that fails', async () => {
  const queue = new SerialQueue();
  const seen = [];
  const failed = queue.run(async () => {
    await setImmediate();
    seen.push('first');
    throw new Error('broken');
  });
  const second = queue.run(async () => seen.push('second'));
  await queue.drained();
  expect(seen).toEqual(['first', 'second']);
  await expect(failed).rejects.toThrow('broken');
  expect(await second).toBe(2);
});

test('a keyed queue limits each key by itself, and a failed task frees its place', async () => {
  const queue = new KeyedQueue(2);
  const started = new Map();
  const start = (name) => queue.run(name[0], () => new Promise((_, fail) => started.set(name, fail)));
  const [first] = ['a1', 'a2', 'a3', 'a4', 'b1'].map(start);
  expect([...started.keys()]).toEqual(['a1', 'a2', 'b1']);
  started.get('a1')(new Error('broken'));
  await expect(first).rejects.toThrow('broken');
  expect([...started.keys()]).toEqual(['a1', 'a2', 'b1', 'a3']);
});
