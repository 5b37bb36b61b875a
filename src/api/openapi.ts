// This module turns the route table into an OpenAPI 3.1 document.
import { z } from 'zod';
import { JSON_TYPES } from '../config/yaml/shapes.js';
import { VERSION } from '../system/version.js';
import { accessInWords, accessOf } from './access.js';
import type { Route } from './routes/route.js';
import { allRoutes } from './routes.js';
import { error } from './schemas/common.js';

export type JsonSchema = z.core.JSONSchema.JSONSchema;
/**
 * `Components` maps the name of each named schema to its definition, as OpenAPI's `components.schemas` does.
 */
export type Components = Record<string, JsonSchema>;

const JSON_TYPE = 'application/json';

/** Converts a zod schema to JSON Schema, and adds every named schema that it refers to to `components`. */
export function jsonSchema(schema: z.ZodType, io: 'input' | 'output', components: Components): JsonSchema {
  // The schema is wrapped in an array, because zod would spell out a named schema at the top level instead of
  // referring to it by name.
  const written = z.toJSONSchema(z.array(schema), {
    io,
    override({ zodSchema, jsonSchema: node }) {
      const exact = JSON_TYPES.get(zodSchema)?.json;
      if (exact) {
        for (const key of ['type', 'anyOf', 'maxLength']) delete node[key];
        Object.assign(node, structuredClone(exact));
      }
      // Answers gain keys from release to release, so a generated client must accept keys that it does not
      // know.
      if (io === 'output' && node.additionalProperties === false) delete node.additionalProperties;
      if (node.format === 'date-time') delete node.pattern;
    },
  });
  const { items, $defs } = JSON.parse(
    JSON.stringify(written).replaceAll('"#/$defs/', '"#/components/schemas/'),
  );
  Object.assign(components, $defs);
  return items;
}

export function openApi(): { openapi: string; [key: string]: unknown } {
  const schemas: Components = {};
  const paths: Record<string, object> = {};
  for (const { method, path, ...route } of allRoutes()) {
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation(method, path, route, schemas) };
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'mascd',
      version: VERSION,
      description: 'The API of mascd. The control socket needs no token; the port of `http.listen` does.',
    },
    // The server's URL is relative to /v1/openapi.json. OpenAPI's default is the root of the host, which is
    // wrong when a proxy serves the API under a sub-path.
    servers: [{ url: '..' }],
    security: [{ token: [] }],
    paths,
    components: { schemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}

export const uploadInWords = (bytes: number): string =>
  `The body is an upload of up to ${bytes / 2 ** 20} MiB, so the other input goes in the query.`;

function operation(method: string, path: string, route: Route, schemas: Components): object {
  const { summary, upload, contentType = JSON_TYPE } = route;
  const access = accessOf({ ...route, method });
  const request = route.request && jsonSchema(route.request, 'input', schemas);
  const answer = route.answer && jsonSchema(route.answer, 'output', schemas);
  const name = path.replace('/v1', '').replace(/\W(\w)/g, (_, letter) => letter.toUpperCase());
  return {
    operationId: method.toLowerCase() + name,
    summary,
    description: accessInWords(access),
    security: access === 'anyone' || access === 'socket' ? [] : [{ token: [access] }],
    ...(request &&
      (method === 'POST' && !upload
        ? { requestBody: { required: true, content: { [JSON_TYPE]: { schema: request } } } }
        : { parameters: parameters(request) })),
    ...(upload && {
      requestBody: {
        description: uploadInWords(upload),
        required: true,
        content: { 'application/octet-stream': {} },
      },
    }),
    responses: {
      200: { description: 'Done.', content: { [contentType]: { schema: answer } } },
      default: {
        description: 'Refused or failed.',
        content: { [JSON_TYPE]: { schema: jsonSchema(error, 'output', schemas) } },
      },
    },
  };
}

function parameters({ properties = {}, required = [] }: JsonSchema): object[] {
  return Object.entries(properties).map(([name, value]) => {
    const { description, ...schema } = value as JsonSchema;
    return { name, in: 'query', description, required: required.includes(name), schema };
  });
}
