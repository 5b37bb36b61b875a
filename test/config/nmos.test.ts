import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cautionsAbout } from '../../src/config/cautions.js';
import { parseConfig } from '../../src/config/load.js';
import { tempFolder } from '../temp-folder.js';
import { BASE, parse, problemsOf } from './support.js';

const NMOS = `${BASE}nmos:\n  registries: https://192.0.2.10/\n`;
const auth = (keys, server = 'https://192.0.2.10:9') =>
  `${NMOS}  auth: {server: "${server}", client-id: a, ${keys}}`;
const pem = (...kind) => generateKeyPairSync(...kind).privateKey.export({ type: 'pkcs8', format: 'pem' });

function beside() {
  const folder = tempFolder();
  const files = {
    secret: '\ufeffhunter2\r\n',
    empty: '',
    ec: pem('ec', { namedCurve: 'P-256' }),
    ed: pem('ed25519'),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return { folder, read: (source) => parseConfig(source, join(folder, 'mascd.yaml')) };
}

test('the files of auth are found beside the config', () => {
  const { folder, read } = beside();
  expect(read(auth('secret-file: secret')).nmos).toMatchObject({
    registries: ['https://192.0.2.10'],
    auth: { server: 'https://192.0.2.10:9', clientId: 'a', secretFile: join(folder, 'secret') },
  });
  expect(read(auth('key: ec, key-id: k')).nmos.auth).toMatchObject({ key: join(folder, 'ec'), keyId: 'k' });
});

test.each([
  [`${BASE}nmos: {registries: []}`, /^3:.*from 1 to 16 URLs/],
  [`${BASE}nmos: {registries: "192.0.2.10:80"}`, /^3:.*a URL such as http:/],
  [`${BASE}nmos: {registries: "http://me:hunter2@a"}`, /without a user or password/],
  [`${BASE}nmos: {registries: [http://a, "http://A:80/"]}`, /each registry once/],
  [`${BASE}nmos: {registries: http://a/x-nmos/registration/v1.3}`, /the Query API/],
  [`${NMOS}  ca: nowhere`, /^5:.*cannot read .*nowhere/],
  [`${NMOS}  ca: ec`, /^5:.*expected a certificate/],
  [`${NMOS}  auth: hunter2`, /^5:.*"key: value" lines/],
  [auth(''), /either "secret-file" or "key"/],
  [auth('key: ec, secret-file: secret'), /either "secret-file" or "key"/],
  [auth('secret-file: secret, key-id: k'), /only with "key"/],
  [auth('secret-file: hunter2'), /not the secret itself/],
  [auth('secret-file: empty'), /on one line/],
  [auth('key: ed'), /RSA of 2048 bits or more, or P-256/],
  [auth('key: ec', 'http://192.0.2.10'), /only over HTTPS/],
  [auth('key: ec', 'https://192.0.2.11'), /add it to nmos.networks/],
])('%j is refused, and no secret is repeated', (source, expected) => {
  const problems = problemsOf(source, beside().read);
  expect(problems).toEqual([expect.stringMatching(expected)]);
  expect(problems[0]).not.toContain('hunter2');
});

const NETWORKS = `${NMOS}  networks: 192.0.2.0/24\n`;
const RANGE = `${NETWORKS}  ranges: [{within: 239.20.0.0/16}]\n`;
test.each([
  [NMOS, [/without nmos.networks/]],
  [`${NETWORKS}  mode: adopt`, [/no space to lease from/]],
  [`${RANGE}leases: {ranges: 239.20.1.0/24}`, []],
  [`${RANGE}pools: 239/8`, []],
  [`${RANGE}peers: [{address: 192.0.2.2, role: parent, domain: 9}]`, []],
  [`${RANGE}leases: {ranges: 239.21.0.0/16}`, [/239.20.0.0.* lies outside/]],
  [`${RANGE}pools: 239/8\nexclude: 239.20/14`, [/lies outside/]],
  [
    `${NETWORKS}  ranges: [{leg: 1, format: mux, within: 239.1/16}, {leg: 1, within: 239.2/16}]\npools: 239/8`,
    [],
  ],
  [
    `${NETWORKS}  ranges: [{leg: 1, within: 239.1/16}, {leg: 1, format: mux, within: 239.2/16}]\npools: 239/8`,
    [/239.2.0.0.* is never used, because entry 1/],
  ],
])('the notes on %j', (source, expected) => {
  expect(cautionsAbout(parse(source))).toEqual(expected.map((words) => expect.stringMatching(words)));
});

test('a registry that would get no token is noted', () => {
  const source = `${auth('key: ec').replace('https', 'http')}\n  networks: 192.0.2.0/24`;
  expect(cautionsAbout(beside().read(source))).toEqual([expect.stringMatching(/192.0.2.10 gets none/)]);
});
