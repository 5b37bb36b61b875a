import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NmosClient } from '../../../src/daemon/services/nmos/http/client.js';
import { Registries } from '../../../src/daemon/services/nmos/registry/registries.js';
import { plantOf } from '../../e2e/nmos-lab.js';
import { eventually, Lab } from '../../support/lab.js';
import { tempFolder } from '../../temp-folder.js';
import { certificates } from '../tls/certificates.js';

const SECRET = 'p@ss w:rd+%';

function file(text) {
  const path = join(tempFolder(), 'credential');
  writeFileSync(path, text);
  return path;
}
const keyFile = (...kind) =>
  file(generateKeyPairSync(...kind).privateKey.export({ type: 'pkcs8', format: 'pem' }));
const ecKey = () => keyFile('ec', { namedCurve: 'P-256' });

async function securePlant() {
  const { ca, issue } = certificates();
  const plant = await plantOf({ tls: issue('plant', 'IP:127.0.0.1'), auth: { secret: SECRET } });
  await plant.addDevice({ senders: 1 });
  const registries = [plant.registry.url];
  const clientOf = (proof) => {
    const auth = { server: plant.auth.url, clientId: 'mascd', ...proof };
    const client = new NmosClient({ registries, networks: [], ca, auth });
    onTestFinished(() => client.close());
    return client;
  };
  const follows = (client, expected) => {
    const view = new Registries(client, () => {});
    onTestFinished(() => view.stop());
    view.follow(registries);
    return expect.poll(() => view.statuses()[0], { interval: 10, timeout: 8000 }).toMatchObject(expected);
  };
  return { plant, ca, clientOf, follows, senders: `${plant.registry.url}/x-nmos/query/v1.3/senders` };
}

test("a refusal is told in the server's words, without the credentials that they echo", async () => {
  const { plant, clientOf, senders } = await securePlant();
  await expect(clientOf({ key: ecKey() }).get(senders, 'query')).rejects.toThrow(
    /answered 400 \(invalid_request: the client has no jwks_uri\); .*\/v1\/jwks.json/,
  );
  plant.auth.quirks.echoes = (_headers, form) => `bad\n${form.client_assertion}`;
  await expect(clientOf({ key: ecKey() }).get(senders)).rejects.toThrow('(invalid_request: bad ...)');
  plant.auth.quirks.echoes = ({ authorization }) =>
    `${authorization} is ${atob(authorization.slice(6))} or ${SECRET}`;
  await expect(clientOf({ secretFile: file(SECRET) }).get(senders)).rejects.toThrow(
    '(invalid_request: Basic ... is mascd:... or ...)',
  );
});

test.each([
  ['refuses', {}, () => file('a wrong one')],
  ['is dead', { dead: true }, () => file(SECRET)],
  ['hangs', { fault: 'hang' }, () => file(SECRET)],
  ['cannot be asked for want of the secret', {}, () => join(tempFolder(), 'gone')],
])('a registry that needs no token is followed while the server %s', async (_how, quirks, secretFile) => {
  const { plant, clientOf, follows } = await securePlant();
  plant.registry.quirks.needsNoToken = true;
  Object.assign(plant.auth.quirks, quirks);
  const client = clientOf({ secretFile: secretFile() });
  await follows(client, { state: 'subscribed', complete: true, senders: 1 });
  if (!quirks.fault) expect(client.checkTokens()).toMatch(/nmos.auth/);
});

test('a slow token is waited for where it is needed, and a failure is told only while it lasts', async () => {
  const { plant, clientOf, senders } = await securePlant();
  for (const missingIs400 of [false, true]) {
    plant.auth.quirks = { delay: 600, missingIs400 };
    expect((await clientOf({ secretFile: file(SECRET) }).get(senders, 'query')).status).toBe(200);
  }
  plant.auth.quirks = { fault: 503 };
  const client = clientOf({ secretFile: file(SECRET) });
  await expect(client.get(senders, 'query')).rejects.toThrow(/no token from nmos.auth.server/);
  plant.auth.quirks = {};
  expect(client.checkTokens()).toMatch(/503/);
  const real = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => real() + 60_000);
  onTestFinished(() => clock.mockRestore());
  await expect.poll(() => client.checkTokens(), { interval: 10, timeout: 5000 }).toBeUndefined();
});

test('with a token that may only read, the registry is polled and the cause is told', async () => {
  const { plant, clientOf, follows } = await securePlant();
  plant.auth.quirks.readOnly = true;
  await follows(clientOf({ secretFile: file(SECRET) }), {
    state: 'polling',
    senders: 1,
    problem: expect.stringMatching(/403.*write permission in x-nmos-query/),
  });
});

test("the authorization server finds the key at the daemon's jwks_uri, and a new one after a reload", async () => {
  const { plant, ca } = await securePlant();
  const lab = await Lab.open();
  const listen = `${lab.loopback.address(2)}:${lab.loopback.port}`;
  plant.auth.jwksUri = `http://${listen}/v1/jwks.json`;
  const withKey = (proof) =>
    lab.daemon(1, {
      http: { listen },
      nmos: {
        registries: [plant.registry.url],
        ca,
        auth: { server: plant.auth.url, 'client-id': 'mascd', ...proof },
      },
    });
  const daemon = await withKey({ key: keyFile('rsa', { modulusLength: 2048 }) }).start();
  await eventually(async () => expect(await daemon.get('senders')).toMatchObject([{ state: 'unset' }]));
  expect((await daemon.get('jwks.json')).keys).toMatchObject([{ kty: 'RSA' }]);

  withKey({ key: ecKey(), 'key-id': 'second' });
  await daemon.post('reload', {});
  plant.auth.tokens.clear();
  await plant.addDevice({ senders: 1 });
  await eventually(async () =>
    expect(await daemon.get('senders')).toMatchObject([{ state: 'unset' }, { state: 'unset' }]),
  );
  expect((await daemon.get('jwks.json')).keys).toMatchObject([{ kty: 'EC', kid: 'second' }]);
});
