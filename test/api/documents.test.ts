import { readFileSync } from 'node:fs';
import { Validator } from '@seriousme/openapi-schema-validator';
import { expect, test } from 'vitest';
import { updatedManual } from '../../src/api/manual.js';
import { openApi } from '../../src/api/openapi.js';
import { ROUTES } from '../../src/api/routes.js';

test('the OpenAPI document is valid 3.1, has every route, and refers to nothing that it lacks', async () => {
  const document = JSON.parse(JSON.stringify(openApi()));
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { operationId }]) => [
      `${method.toUpperCase()} ${path}`,
      operationId,
    ]),
  );
  expect(operations.map(([name]) => name).sort()).toEqual(Object.keys(ROUTES).sort());
  expect(new Set(operations.map(([, id]) => id)).size).toBe(operations.length);

  const validator = new Validator();
  expect(await validator.validate(document)).toEqual({ valid: true });
  expect(validator.version).toBe('3.1');
  const { get } = validator.resolveRefs().paths['/v1/lookup'];
  expect(get.parameters).toMatchObject([{ name: 'address', in: 'query', required: true }]);
  expect(get.responses[200].content['application/json'].schema.properties.peers.required).toContain(
    'established',
  );
});

test('the document lets answers gain keys, and requests not', () => {
  const { paths, components } = openApi();
  expect(components.schemas.Lease).not.toHaveProperty('additionalProperties');
  const { schema } = paths['/v1/release'].post.requestBody.content['application/json'];
  expect(schema).toMatchObject({ additionalProperties: false, required: ['prefix'] });
});

test('the document gives each value of a request its own type, and the daemon still takes the looser ones', () => {
  const { paths } = openApi();
  expect(JSON.stringify(openApi())).not.toMatch(/"string","number"|"items":\{\}/);
  const body = (path) => paths[path].post.requestBody.content['application/json'].schema.properties;
  const port = { type: 'integer', minimum: 1, maximum: 65535 };
  expect(body('/v1/lease/request')).toMatchObject({
    count: { type: 'integer', minimum: 1 },
    within: { type: 'string' },
    addresses: { type: 'array', items: { type: 'string' } },
    time: { anyOf: [{ type: 'integer' }, { type: 'string' }] },
    port: { anyOf: [port, { enum: ['none'] }, { items: { anyOf: [port, { enum: ['none'] }] } }] },
    source: { anyOf: [{ type: 'string' }, { items: { type: 'string' } }] },
  });
  expect(body('/v1/resolve').choice).toMatchObject({ type: 'string', enum: ['keep', 'yield'] });
  const query = Object.fromEntries(
    paths['/v1/leases'].get.parameters.map(({ name, schema }) => [name, schema]),
  );
  expect(query).toMatchObject({
    q: { type: 'string' },
    limit: { type: 'integer' },
    label: { type: 'array' },
    state: { enum: ['active', 'future', 'suspended', 'lost'] },
  });
  const loose = { count: '2', time: '60', port: ['5004', 5006] };
  expect(ROUTES['POST /v1/lease/request'].request.parse(loose)).toEqual({
    count: 2,
    time: 60,
    port: [5004, 5006],
  });
  expect(ROUTES['POST /v1/claim'].request.parse({ size: 256, for: 'LOCAL' })).toEqual({
    size: '256',
    for: 'local',
  });
});

test("the document's server is where the document came from, also behind a proxy's sub-path", () => {
  const [{ url }] = openApi().servers;
  expect(new URL(url, 'https://proxy.example/mascd/v1/openapi.json').href).toBe(
    'https://proxy.example/mascd/',
  );
});

test('the document gives the role of each route', () => {
  const { paths } = openApi();
  expect(paths['/v1/status'].get.security).toEqual([{ token: ['read'] }]);
  expect(paths['/v1/lease/request'].post.security).toEqual([{ token: ['lease'] }]);
  expect(paths['/v1/claim'].post.security).toEqual([{ token: ['admin'] }]);
  expect(paths['/metrics'].get.security).toEqual([]);
});

test('docs/reference/api.md is current; if not, run `npm run api-manual`', () => {
  const page = readFileSync(new URL('../../docs/reference/api.md', import.meta.url), 'utf8');
  expect(page).toBe(updatedManual(page));
});
