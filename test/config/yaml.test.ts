import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BASE, parse, problemsOf } from './support.js';

const CLEAN = `domain: 65000.100 # Siège
node: 192.0.2.1
pools: [239.192.0.0/14]
timers:
  waiting-period: 1h
peers:
  - address: 2001:db8::a
    role: child
    domain: 64512
    passive: true
`;

test('a scalar is read from its source text', () => {
  expect(parse(CLEAN).masc.domain).toBe(4259840100);
  expect(parse('domain: 010\nnode: 9007199254740993').masc).toMatchObject({
    domain: 10,
    node: 9007199254740993n,
  });
});

test.each(
  Object.entries({
    'a byte-order mark': Buffer.from(`\ufeff${CLEAN}`),
    'UTF-16': Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
    'UTF-16 with no mark': Buffer.from(CLEAN, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16(),
    'a code page in a comment': Buffer.from(CLEAN, 'latin1'),
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    CR: CLEAN.replaceAll('\n', '\r'),
    capitals: CLEAN.replace(/: .*/g, (value) => value.toUpperCase()),
    'stray spaces': CLEAN.replaceAll(': ', ' :   ').replaceAll('\n', ' \t\n'),
    'quoted values': CLEAN.replace(/: ([\w.:]+)/g, ': " $1 "'),
    'other spellings': CLEAN.replace('.0.0/', '/')
      .replace('::a', ':0:0:0:0:0:000A')
      .replace('64512', 'AS64512'),
    'empty sections': `${CLEAN}    policy:\ndemand:\nexclude: ~\nlisten: null\n`,
    'document markers': `---\n${CLEAN}---\n`,
    'a merge': CLEAN.replace('role: child', '<<: [&a {role: child, domain: 9}, *a]'),
  }),
)('a file with %s reads the same', (_, source) => {
  expect(parse(source)).toStrictEqual(parse(CLEAN));
});

test.each([
  ['timers:\n\thold-time: 3', /^4:1: .*got a tab/],
  ['timers:\n\u00a0\u00a0hold-time: 3', /^4:1: .*no-break/],
  ['state-dir: a\u00a0# b', /^3:13: .*no-break/],
  ['node: 3', /^3:1: duplicate key "node".*line 2/],
  ['listen: [::1]:80', /^3:\d+: expected quotes/],
  ['log-level:info\n', /^3:1: .*space after the colon/],
  ['state-dir: “a”', /^3:12: .*typographic/],
  ['state-dir: !env A', /^3:\d+: .*tag !env/],
  ['listen: *:80', /^3:9: .*quote text/],
  ['exclude: &a [*a]', /^3:14: expected an anchor/],
  ['---\nnode: 3', /^3:1: expected one YAML document/],
  ['State_Dir: a', /^3:1: .*did you mean "state-dir"/],
  ['timers: {lifetime: }', /^3:10: .*did you mean "claim-lifetime"/],
  ['colour: red', /^3:1: unknown key "colour"; expected one of domain, node/],
  ['__proto__: {a: b}', /^3:1: expected the name of a setting/],
  ['"\\e[2J\\x9b\\n": 1', /^3:1: unknown key [ -~]+$/],
])('%j is refused with its cause', (source, problem) => {
  expect(problemsOf(BASE + source)).toEqual([expect.stringMatching(problem)]);
});

test('a no-break space is named alone, without the errors that follow from it', () => {
  expect(problemsOf(CLEAN.replace('domain:', 'domain:\u00a0'))).toEqual([
    '1:8: expected a plain space, got a no-break or other special space',
  ]);
});

test('a code page in a value is not guessed', () => {
  expect(problemsOf(Buffer.from(`${BASE}state-dir: siège`, 'latin1'))).toEqual([
    expect.stringContaining('save the file as UTF-8'),
  ]);
});

test('aliases, nesting and lists are bounded', () => {
  const levels = Array.from({ length: 30 }, (_, n) => `k${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`);
  expect(() => parse(`k0: &a0 x\n${levels.join('\n')}`)).toThrow('aliases to stand for at most');
  for (const depth of [40, 400_000]) {
    expect(() => parse(`a: ${'['.repeat(depth)}${']'.repeat(depth)}`)).toThrow('levels of nesting');
    expect(() => parse('- '.repeat(depth))).toThrow('levels of nesting');
  }
  expect(() => parse(`${BASE}exclude: [${'239/8,'.repeat(4097)}]`)).toThrow('at most 4096 items');
});

test('a damaged file loads or gets located problems, never another error', () => {
  const scrap = fc.constantFrom(
    ...'\n\t :-[]{},#&*!|>"\'?%~0x',
    '\n- ',
    '\ndemand: ',
    '\nlisten: ',
    '<<: ',
    '',
  );
  const edits = fc.array(fc.tuple(fc.nat(CLEAN.length), fc.nat(12), scrap), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(edits, (changes) => {
      const source = changes.reduce(
        (text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut),
        CLEAN,
      );
      for (const problem of problemsOf(source))
        expect(problem).toMatch(/^[1-9]\d*:[1-9]\d*: .*(expected|did you mean)/);
    }),
    { seed: 2909, numRuns: 800 },
  );
});
