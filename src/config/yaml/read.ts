import type { z } from 'zod';
import { ConfigError } from '../errors.js';
import { type Path, parseYaml } from './document.js';
import { decodeSource } from './source.js';

/**
 * A draft is a schema's output in which every refused value is undefined. Checks run on the draft, so that one run can
 * report both bad values and good values that do not fit together. A type that is declared as an interface, such as a
 * prefix, counts as a single value: it is either whole or undefined.
 */
export type Draft<T> = T extends readonly (infer Item)[]
  ? readonly (Draft<Item> | undefined)[]
  : T extends Record<string, unknown>
    ? { readonly [Key in keyof T]?: Draft<T[Key]> }
    : T;

export type Report = (path: Path, message: string) => void;

/**
 * Returns a `Report` that puts `base` before each path, so that a section's checks need not know where the section
 * stands in the file.
 */
export function under(report: Report, ...base: Path): Report {
  return (path, message) => report([...base, ...path], message);
}

/**
 * Reads a YAML file, or throws a ConfigError with its problems. The schema must transform only scalars, because `check`
 * also sees drafts with bad values, and zod skips the transform of a mapping that holds one.
 */
export function readYaml<T>(
  source: string | Uint8Array,
  file: string,
  schema: z.ZodType<T>,
  check?: (draft: Draft<T>, report: Report) => void,
): T {
  const document = parseYaml(decodeSource(source, file), file);
  const problems = [...document.problems];
  const reported = new Set<string>();
  const report: Report = (path, message) => {
    // Only the first problem of each value is reported, because `check` would report a refused value again as missing.
    if (reported.has(path.join())) return;
    reported.add(path.join());
    const key = path.findLast((step) => typeof step === 'string');
    problems.push({ file, ...document.locate(path), message: key ? `${key}: ${message}` : message });
  };

  const parsed: { draft?: unknown } = {};
  const keepDraft = (draft: T): boolean => Reflect.set(parsed, 'draft', draft);
  const result = schema.refine(keepDraft, { when: () => true }).safeParse(document.data ?? {});
  for (const issue of result.error?.issues ?? []) {
    if (issue.code === 'unrecognized_keys') {
      for (const [index, message] of issue.message.split('\n').entries()) {
        problems.push({ file, ...document.locate([...issue.path, issue.keys[index] ?? ''], 'key'), message });
      }
    } else {
      report(issue.path, issue.message);
      erase(parsed, ['draft', ...issue.path]);
    }
  }
  if (parsed.draft !== undefined) check?.(parsed.draft as Draft<T>, report);
  if (!result.success || problems.length > 0) throw new ConfigError(problems);
  return result.data;
}

function erase(holder: unknown, [key, ...rest]: Path): void {
  if (typeof holder !== 'object' || holder === null || key === undefined) return;
  if (rest.length === 0) Reflect.set(holder, key, undefined);
  else erase(Reflect.get(holder, key), rest);
}
