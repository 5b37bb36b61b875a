import { expect, test } from 'vitest';
import { BASE, problemsOf, saved } from './support.js';

const problemsWith = (file) => problemsOf(`${BASE}http:\n  listen: 127.0.0.1\n  token-file: ${file}\n`);

test('a token file that would stop the daemon is found with the config, and its text is not shown', () => {
  const good = saved('a-token-0123456789\r\n');
  expect(problemsWith(good)).toEqual([]);
  expect(problemsWith(`${good}.gone`)).toEqual([
    expect.stringMatching(/^5:15: .*cannot read .*no such file/),
  ]);
  for (const text of ['secret', 'two secret words 0123456789', 'secret'.repeat(2 ** 18)]) {
    const problems = problemsWith(saved(text));
    expect(problems).toEqual([expect.stringMatching(/^5:15: .*one word of at least 16 characters/)]);
    expect(problems.join()).not.toContain('secret');
  }
});
