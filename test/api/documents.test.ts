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

test('the document gives the role of each route', () => {
  const { paths } = openApi();
  expect(paths['/v1/status'].get.security).toEqual([{ token: ['read'] }]);
  expect(paths['/v1/lease/request'].post.security).toEqual([{ token: ['lease'] }]);
  expect(paths['/v1/claim'].post.security).toEqual([{ token: ['admin'] }]);
  expect(paths['/metrics'].get.security).toEqual([]);
});

test('docs/api.md is current; if not, run `npm run api-manual`', () => {
  const page = readFileSync(new URL('../../docs/api.md', import.meta.url), 'utf8');
  expect(page).toBe(updatedManual(page));
});
