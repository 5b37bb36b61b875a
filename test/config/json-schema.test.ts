import { readdirSync, readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { configJsonSchema } from '../../src/config/json-schema.js';
import { BASE, problemsOf } from './support.js';

const FOLDER = new URL('../../config/', import.meta.url);
const shipped = (name) => readFileSync(new URL(name, FOLDER), 'utf8');
const schema = JSON.parse(configJsonSchema());
const validate = new Ajv({ allowUnionTypes: true }).compile(schema);
/** As an editor sees the file: with numbers, booleans and nulls. */
const complaints = (text) => (validate(parseYaml(text)) ? [] : validate.errors);

test('the shipped schema is current; `npm run schema` rewrites it', () => {
  expect(shipped('mascd.schema.json')).toBe(configJsonSchema());
});

test('every key has a description', () => {
  const bare = (node) =>
    Object.entries((node.items ?? node).properties ?? {}).flatMap(([key, child]) =>
      child.description ? bare(child) : [key],
    );
  expect(bare(schema)).toEqual([]);
});

test.each(readdirSync(FOLDER).filter((name) => name.endsWith('.yaml')))('%s names it and fits it', (name) => {
  expect(shipped(name)).toMatch(/^# yaml-language-server: \$schema=mascd.schema.json\n/);
  expect(complaints(shipped(name))).toEqual([]);
});

test.each([
  'timers: {waiting-period: 90, claim-lifetime: 1h 30m, hold-time: 0}',
  'timers:\npeers:\npools:\ndemand:\nlisten:\nlog-level:\nhttp:\ngrib:',
  'timers:\n  hold-time:',
  'log-level: DEBUG',
  'pools: 239.192/14\nexclude: [239.192/24]\nformer-parents: 7',
  'peers: [{address: 192.0.2.1, role: Child, domain: 1.10, passive: yes, name: 7, policy: , tls: }]',
  'peers: [{address: 192.0.2.1, role: internal, passive: true, port: "2587"}]',
])('it accepts what the loader accepts: %j', (text) => {
  expect(problemsOf(BASE + text)).toEqual([]);
  expect(complaints(BASE + text)).toEqual([]);
});

test.each([
  'node: 1',
  'domain:\nnode: 1',
  `${BASE}pols: 239/8`,
  `${BASE}timers: {lifetime: 1d}`,
  `${BASE}timers: {hold-time: [3]}`,
  `${BASE}peers: [{address: 192.0.2.1}]`,
])('both refuse %j', (text) => {
  expect(problemsOf(text)).not.toEqual([]);
  expect(complaints(text)).not.toEqual([]);
});
