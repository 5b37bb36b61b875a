// This file has the zod schemas from which a YAML file's schema is built. Each one says in its errors what it expected,
// and has an input type that `z.toJSONSchema(schema, { io: 'input' })` can write out for editors.
import { z } from 'zod';
import { ParseError } from '../../address/text.js';
import { nearest } from './nearest.js';

export const MAX_ITEMS = 4096;
const MAX_SCALAR_LENGTH = 1024;
/**
 * At most this many unknown keys of one mapping get a "did you mean". The search is slow, and more unknown keys mean
 * that the file is the wrong one.
 */
const MAX_SUGGESTIONS = 50;

type JsonSchema = z.core.JSONSchema.JSONSchema;

/**
 * This registry records the JSON type that each value is meant to have, for the OpenAPI document. The schemas
 * themselves accept more, such as a number in quotes, because a YAML file, a query and a command line give only text.
 */
export const JSON_TYPES = z.registry<{ json: unknown }>();

export function withJsonType<Schema extends z.ZodType>(schema: Schema, json: JsonSchema): Schema {
  JSON_TYPES.add(schema, { json });
  return schema;
}

function describe(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'a mapping';
  const text = String(value);
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

function expecting(expected: string): (issue: { input?: unknown }) => string {
  return ({ input }) => `expected ${expected}, got ${describe(input)}`;
}

/**
 * Returns the schema of a single value that is parsed from text. `read` refuses the text by returning undefined, or by
 * throwing a ParseError with a better message. The schema also admits numbers and booleans for the sake of editors,
 * though the YAML reader passes only text.
 */
export function scalar<T>(
  expected: string,
  read: (text: string) => T | undefined,
  json: JsonSchema = { type: 'string' },
): z.ZodType<T> {
  const error = expecting(expected);
  const schema = withJsonType(z.union([z.string(), z.number(), z.boolean()], { error }), json)
    .transform((input, context) => {
      let message = error({ input });
      try {
        const text = String(input);
        if (text.length > MAX_SCALAR_LENGTH)
          throw new ParseError(`expected at most ${MAX_SCALAR_LENGTH} characters, got ${text.length}`);
        const value = read(text);
        if (value !== undefined) return value;
      } catch (cause) {
        if (!(cause instanceof ParseError)) throw cause;
        message = cause.message;
      }
      context.issues.push({ code: 'custom', message, input });
      return z.NEVER;
    })
    .describe(expected);
  return withJsonType(schema, json);
}

/** Returns the schema of a value that is one of `words`, in upper or lower case. */
export function choice<const T extends string>(words: readonly T[]): z.ZodType<T> {
  const expected = `${words.slice(0, -1).join(', ')} or ${words.at(-1)}`;
  return scalar(expected, (text) => words.find((word) => word === text.toLowerCase()), {
    type: 'string',
    enum: [...words],
  }).meta({
    examples: [...words],
  });
}

/**
 * Returns the schema of a mapping that refuses unknown keys. The zod issue has one line for each unknown key, and
 * `readYaml` reports each line at its key.
 */
export function mapping<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape);
  const unknown = (key: string, index: number): string => {
    const meant = index < MAX_SUGGESTIONS ? nearest(key, known) : undefined;
    return `unknown key ${describe(key)}; ${meant ? `did you mean "${meant}"?` : `expected one of ${known.join(', ')}`}`;
  };
  const notMapping = expecting(`"key: value" lines (${known.slice(0, 3).join(', ')}, ...)`);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? issue.keys.map(unknown).join('\n') : notMapping(issue),
  }) as z.ZodObject<Shape, z.core.$strict>;
}

/** Returns the schema of a mapping whose keys the user chooses, such as language tags. */
export function dictionary<T>(
  expectedKey: string,
  key: RegExp,
  value: z.ZodType<T>,
): z.ZodType<Record<string, T>> {
  return z
    .record(z.string(), value, { error: expecting('"key: value" lines') })
    .refine(
      (entries) => Object.keys(entries).every((name) => key.test(name)),
      `expected each key to be ${expectedKey}`,
    );
}

export function list<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z
    .array(item, { error: expecting('a list, with "- " before each item') })
    .refine((items) => items.length <= MAX_ITEMS, `expected at most ${MAX_ITEMS} items`);
}

/** Returns the schema of a list of scalars, in which a single item may be written without brackets. */
export function oneOrMore<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  const expected = `${item.description}, or a list of them`;
  const one = (JSON_TYPES.get(item)?.json ?? { type: 'string' }) as JsonSchema;
  const given = z.union([z.string(), z.number(), z.array(z.unknown())], { error: expecting(expected) });
  return withJsonType(given, {
    anyOf: [...(one.anyOf ?? [one]), { type: 'array', items: one, maxItems: MAX_ITEMS }],
  })
    .describe(expected)
    .transform((input): unknown => (Array.isArray(input) ? input : [input]))
    .pipe(list(item));
}

/**
 * Wraps the schema of a list or a mapping that concerns secrets. Plain text in its place is likely the secret itself, so
 * that text is replaced by "..." before an error message can quote it.
 */
export const redacted = <T extends z.ZodType>(schema: T) =>
  z.preprocess((value) => (typeof value === 'string' ? '...' : value), schema);
