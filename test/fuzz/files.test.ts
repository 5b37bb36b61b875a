import { ok } from 'node:assert';
import { readdirSync, readFileSync } from 'node:fs';
import { parse, stringify } from 'yaml';
import { ConfigError } from '../../src/config/errors.js';
import { parseConfig } from '../../src/config/load.js';
import { parseScenario } from '../../src/simulator/file/load.js';
import { Dice } from './dice.js';
import { fuzzTest } from './run.js';
import { mutateTree, placesIn } from './values.js';

const SYNTAX = [
  ...'[]{}:,-?|>"\'#%!&*\t\n\r\\\u00a0\ufeff',
  '&a ',
  '*a',
  '<<: *a\n',
  '\n---\n',
  '!!binary ',
  '? ',
  '- ',
];

const examplesIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => readFileSync(`${folder}/${name}`, 'utf8'));

/** A problem's words up to its first particular, such as "expected a duration". */
function kindOf({ message }) {
  const words = /(expected|unknown key|duplicate key)( [a-z]+){0,2}/i.exec(message);
  return words?.[0] ?? 'values that do not fit together';
}

function fileTarget(name, read, texts, more) {
  const trees = texts.map((text) => parse(text));
  const donors = trees.flatMap(placesIn);
  const generate = (dice) => {
    if (dice.chance(0.7)) {
      const tree = mutateTree(dice, dice.pick(trees), donors);
      return Buffer.from(dice.chance(0.2) ? stringify(tree) : JSON.stringify(tree));
    }
    const text = dice.pick(texts);
    if (dice.chance(0.4)) return dice.mutate(Buffer.from(text, dice.pick(['utf8', 'utf8', 'utf16le'])));
    const insert = (into, at) =>
      into.slice(0, at) + dice.pick(SYNTAX).repeat(dice.pick([1, 1, 1, 2, 200])) + into.slice(at);
    return Buffer.from(
      [0, ...dice.some(2, () => 0)].reduce((into) => insert(into, dice.below(into.length)), text),
    );
  };
  const open = (seed, count) => {
    const dice = new Dice(seed);
    const feed = (input) => {
      try {
        read(input, '/none/f.yaml');
        count('accepted');
      } catch (error) {
        if (!(error instanceof ConfigError)) throw error;
        for (const line of error.message.split('\n'))
          ok(/^\/none\/f\.yaml:[1-9]\d*:[1-9]\d*: \P{Cc}+$/u.test(line), `an unreadable problem: ${line}`);
        count(`refused: ${kindOf(error.problems[0])}`);
      }
    };
    return { next: () => generate(dice), feed };
  };
  return { name, isText: true, round: 200, bytesPerOctet: 8192, open, ...more };
}

const reaches = ['accepted', 'refused: unknown key', 'refused: expected valid YAML'];

fuzzTest(fileTarget('config', parseConfig, [...examplesIn('config'), ...examplesIn('test/fuzz')]), {
  quick: 150,
  full: 50_000,
  reaches,
});

// A count makes many domains from a few octets, so the stated limits are the bound on memory here.
fuzzTest(
  fileTarget(
    'scenario',
    parseScenario,
    examplesIn('config/scenarios').map((text) => text.replace(/count: \d+/g, 'count: 3')),
    { allowance: 256 },
  ),
  { quick: 100, full: 20_000, reaches },
);
