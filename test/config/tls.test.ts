import { expect, test } from 'vitest';
import { checkTlsFiles } from '../../src/config/sections/tls.js';
import { BASE, problemsOf, saved } from './support.js';

const PIN = `fingerprint: ${'ab'.repeat(32)}`;

test.each([
  ['{cert: a, key: b}', 'expected "ca" or "fingerprint"'],
  [`{cert: a, key: b, ca: c, ${PIN}}`, 'got both'],
  [`{cert: a, key: b, name: c, ${PIN}}`, 'expected only with "ca"'],
  ['{cert: a, key: b, fingerprint: abcd}', '64 hex digits'],
  ['{cert: a, key: b, ca: c, name: .example}', 'a DNS name without wildcards'],
])('tls: %s is refused', (tls, message) => {
  const source = `${BASE}peers:\n  - address: 192.0.2.1\n    role: internal\n    tls: ${tls}\n`;
  expect(problemsOf(source)).toContainEqual(expect.stringContaining(message));
});

test('each bad file is reported under its key', () => {
  const problems = [];
  const files = { cert: 'gone', key: 'mascd.yaml', ca: '.' };
  checkTlsFiles(files, saved(BASE), ([key], message) => problems.push(`${key}: ${message}`));
  expect(problems).toEqual([
    expect.stringMatching(/^cert: cannot read .*gone: no such file/),
    expect.stringMatching(/^key: expected a private key/),
    expect.stringMatching(/^ca: expected a certificate/),
  ]);
});
