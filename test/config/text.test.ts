import { expect, it } from 'vitest';
import { readNamedFile } from '../../src/config/named-file.js';
import { BASE, problemsOf, saved } from './support.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const scope = (name) => `${BASE}scopes: [{ range: 239.1.0.0/16, name: ${name} }]\n`;

it.each([
  ['a value in Latin-1', latin1(scope('Saal-Ä')), 'expected UTF-8'],
  ['an alias in Latin-1', latin1('domain: &Ä 1\nnode: *Ö\n'), 'expected UTF-8'],
  ['half a pair in UTF-16', Buffer.from(scope('a\ud800'), 'utf16le'), 'expected UTF-8'],
  ['half a pair as an escape', scope('"a\\ud800"'), 'half of a surrogate pair'],
])('refuses %s', (_, source, cause) => {
  expect(problemsOf(source)).toEqual([expect.stringContaining(cause)]);
});

it('takes a whole pair, and any bytes in a comment', () => {
  expect(problemsOf(latin1(`# Köln\n${scope('"\\ud83d\\ude00"')}`))).toEqual([]);
});

it('reads a named file in UTF-16, or with any bytes around PEM, and refuses other bad bytes', () => {
  const problems = [];
  const read = (bytes) => readNamedFile(saved(bytes), (problem) => problems.push(problem));
  expect(read(Buffer.from('\ufeffsecret', 'utf16le'))).toBe('secret');
  expect(read(latin1('Köln\n-----BEGIN CERTIFICATE-----'))).toContain('BEGIN');
  expect(read(latin1('sécret'))).toBeUndefined();
  expect(problems).toEqual([expect.stringContaining('not valid UTF-8')]);
});
