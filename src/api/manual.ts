// This module generates the reference part of docs/reference/api.md from the route table.

import { accessInWords, accessOf } from './access.js';
import { type Components, type JsonSchema, jsonSchema, uploadInWords } from './openapi.js';
import type { Route } from './routes/route.js';
import { allRoutes } from './routes.js';

const MARK = '<!-- The rest is generated from src/api by `npm run api-manual`. -->';
const ROLE_CELLS: Record<string, string> = { anyone: 'none', socket: 'socket only' };

/** Returns the manual's page with everything after `MARK` generated again. The text before it is kept. */
export function updatedManual(page: string): string {
  const types: Components = {};
  const routes = allRoutes();
  const blocks = [
    `${page.split(MARK)[0]}${MARK}`,
    '## Routes',
    table(
      ['Route', 'Role', 'Summary'],
      routes.map((route) => [
        link(route.name),
        ROLE_CELLS[accessOf(route)] ?? `\`${accessOf(route)}\``,
        route.summary,
      ]),
    ),
    ...routes.flatMap((route) => [`### ${route.name}`, ...routeBlocks(route, types)]),
    '## Types',
    ...Object.entries(types)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([name, type]) => [`### ${name}`, type.description, keyTable('Key', type)]),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

function routeBlocks(route: Route & { method: string }, types: Components): string[] {
  const { method, summary, command, upload, contentType } = route;
  const request = route.request && jsonSchema(route.request, 'input', types);
  const answer = route.answer && jsonSchema(route.answer, 'output', types);
  const sentences = [
    summary,
    accessInWords(accessOf(route)),
    upload && uploadInWords(upload),
    contentType && `Its content type is \`${contentType}\`.`,
    command && `\`mascctl ${command} --json\` prints the same.`,
  ];
  return [
    sentences.filter(Boolean).join(' '),
    request ? requestTable(method === 'POST' && !upload, request) : '',
    answer ? keyTable('Answer', answer) || `Answer: ${typeOf(answer)}.` : '',
  ];
}

/**
 * Lists the keys of a request. The table has no column for types, because the daemon parses most values from
 * text, and the description of a key says more than "string" would.
 */
function requestTable(isBody: boolean, request: JsonSchema): string {
  const rows = keyRows(request).map(([key = '', , meaning = '']) => [key, meaning]);
  if (isBody) return table(['Body', 'Meaning'], rows) || 'Body: `{}`.';
  return table(['Query', 'Meaning'], rows);
}

function keyTable(heading: string, schema: JsonSchema): string {
  return table([heading, 'Type', 'Meaning'], keyRows(schema));
}

/**
 * Returns a table row for each key of a schema. A nested object that has no name of its own in the manual is
 * listed in place, with keys such as `outer.inner`.
 */
function keyRows(schema: JsonSchema, path = ''): string[][] {
  if (schema.anyOf) {
    const rows = schema.anyOf.flatMap((option) => keyRows(option, path));
    return [...new Map(rows.map((row) => [row[0], row])).values()];
  }
  if (schema.items) return keyRows(schema.items as JsonSchema, `${path.slice(0, -1)}[].`);
  return Object.entries((schema.properties ?? {}) as Components).flatMap(([key, value]) => [
    [`\`${path}${key}${schema.required?.includes(key) ? '' : '?'}\``, typeOf(value), value.description ?? ''],
    ...keyRows(value, `${path}${key}.`),
  ]);
}

function typeOf(schema: JsonSchema): string {
  if (schema.$ref) return link(schema.$ref.replace(/.*\//, ''));
  if (schema.enum) return schema.enum.map((word) => `\`${word}\``).join(', ');
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(' or ');
  if (schema.items) return `list of ${typeOf(schema.items as JsonSchema)}`;
  return [schema.type].flat().join(' or ');
}

function link(heading: string): string {
  return `[${heading}](#${heading.toLowerCase().replace(/[/.]/g, '').replace(' ', '-')})`;
}

function table(head: string[], rows: string[][]): string {
  if (rows.length === 0) return '';
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
