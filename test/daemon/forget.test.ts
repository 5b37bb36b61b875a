import { expect, onTestFinished, test, vi } from 'vitest';
import { forget } from '../../src/daemon/services/masc/routes/forget.js';

test.each([
  ['has a session with the domain', (_, done) => done('it is connected to paris'), 409, /connected to paris/],
  ['stays silent', () => {}, 503, /did not say within 5 s.*nothing was changed/],
])('nothing is forgotten if another arbiter %s', async (_, seek, status, words) => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const node = { seek, forget: vi.fn() };
  const outcome = forget({ node })({ domain: 7 }, { by: 'user root' }).catch((error) => error);
  await vi.advanceTimersByTimeAsync(5000);
  expect(await outcome).toMatchObject({ status, message: expect.stringMatching(words) });
  expect(node.forget.mock.calls.filter(([, dryRun]) => !dryRun)).toEqual([]);
});
