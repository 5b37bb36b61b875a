import { expect, test } from 'vitest';
import { cautionsAbout } from '../../src/config/cautions.js';
import { certificates } from '../daemon/tls/certificates.js';
import { requires } from '../support/needs.js';
import { BASE, parse, problemsOf, saved } from './support.js';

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

const http = (...lines) => `${BASE}http:\n${lines.map((line) => `  ${line}\n`).join('')}`;
const entry = (name, file, role = 'read') => `  - {name: ${name}, role: ${role}, file: ${file}}`;
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

test('each fault among named tokens is told with its line', () => {
  const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((letter) => saved(letter.repeat(16)));
  const source = http(
    'listen: 127.0.0.1',
    `token-file: ${a}`,
    'tokens:',
    entry('noc', b),
    entry('NOC', c),
    entry('copy', saved(`${'b'.repeat(16)}\n`)),
    entry('old', a),
    entry('gone', `${a}.gone`),
    entry('token-file', d, 'write'),
  );
  expect(problemsOf(source)).toEqual(
    matching(
      /^8:.*another token is named "NOC"/,
      /^9:.*same token as "noc"/,
      /^10:.*same token as token-file/,
      /^11:.*cannot read/,
      /^12:.*other than "token-file"/,
      /^12:.*read, lease or admin/,
    ),
  );
  expect(problemsOf(http('tokens:', entry('noc', a)))).toEqual(matching(/expected "listen"/));
  expect(problemsOf(http('token-file: unused'))).toEqual([]);
});

test('a token that is written into the config itself is not repeated', () => {
  const secret = '9f86d081884c7d659a2feaa0c55ad015';
  for (const line of [
    `token-file: ${secret}`,
    `tokens: ${secret}`,
    `tokens: [${secret}]`,
    `tokens: [{name: a, role: read, file: ${secret}}]`,
    `tokens: [{name: a, role: read, token: ${secret}}]`,
  ]) {
    const problems = problemsOf(http('listen: 127.0.0.1', line));
    expect(problems, line).not.toEqual([]);
    expect(problems.join(), line).not.toContain(secret.slice(0, 8));
  }
});

test('TLS files are checked, and tokens that would travel in the clear get a note', (context) => {
  requires(context, 'openssl');
  const { issue, selfSigned } = certificates();
  const [good, expired] = [selfSigned('web'), issue('old', 'DNS:old', { days: -1 })];
  const tls = (files) => `tls: ${JSON.stringify(files)}`;
  expect(problemsOf(http('listen: 127.0.0.1', tls({ ...good, key: expired.key })))).toEqual(
    matching(/^5:.*is not the key of the first certificate/),
  );
  const tokens = `tokens: [{name: noc, role: read, file: ${saved('a'.repeat(16))}}]`;
  const notes = (listen, ...lines) => cautionsAbout(parse(http(`listen: "${listen}"`, ...lines)));
  for (const listen of ['192.0.2.1', '*:80']) expect(notes(listen, tokens)).toEqual(matching(/unencrypted/));
  expect([notes('::1', tokens), notes('192.0.2.1'), notes('192.0.2.1', tokens, tls(good))].flat()).toEqual(
    [],
  );
  expect(notes('::1', tls(expired))).toEqual(matching(/"CN=old".* expired/));
});
