// This module compares two configs field by field. It keeps no list of the keys to compare, so a new key cannot be
// overlooked.
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/config.js';

/**
 * A `ConfigPath` names a field of the config, such as `stateDir`, or a field of one of its sections, such as
 * `leases.maxTime`.
 */
export type ConfigPath = {
  [Field in keyof Config]: Field | `${Field}.${keyof NonNullable<Config[Field]> & string}`;
}[keyof Config];

type Fields = Readonly<Record<string, unknown>> | undefined;

/** `KEYS` gives the config file's key for each field whose key is not simply the field's name written with hyphens. */
const KEYS: Readonly<Record<string, string>> = {
  'masc.domain': 'domain',
  'masc.node': 'node',
  'leases.share': 'leases.shares',
  localRole: 'role',
  parents: 'parent',
};

/** Returns the key by which the config file names a path, or a field of a peer or of the timers. */
export const keyOf = (path: string): string =>
  KEYS[path] ?? path.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);

export const fieldOf = (path: ConfigPath): keyof Config => path.split('.')[0] as keyof Config;

const isSection = (value: unknown): boolean => value?.constructor === Object;

/**
 * Returns the paths at which two configs differ. A section that is absent counts as a section in which no field is set.
 */
export function changedPaths(old: Config, next: Config, unordered: readonly ConfigPath[]): ConfigPath[] {
  const compare = (a: Fields, b: Fields, section = ''): ConfigPath[] =>
    Object.keys({ ...a, ...b }).flatMap((field) => {
      const path = (section + field) as ConfigPath;
      const values = [a?.[field], b?.[field]];
      if (!section && values.some(isSection))
        return compare(values[0] as Fields, values[1] as Fields, `${field}.`);
      const [was, is] = unordered.includes(path) ? values.map((list) => new Set(list as unknown[])) : values;
      return isDeepStrictEqual(was, is) ? [] : [path];
    });
  return compare({ ...old }, { ...next });
}

/**
 * Returns the default lines of a reload's summary: one for each changed key, or a single line for a section that was
 * added or removed.
 */
export function describePaths(changed: readonly ConfigPath[], old: Config, next: Config): string[] {
  const lines = changed.map((path) => {
    const field = fieldOf(path);
    if (!old[field] === !next[field]) return `changed ${keyOf(path)}`;
    return `${next[field] ? 'added' : 'removed'} ${keyOf(field)}`;
  });
  return [...new Set(lines)];
}
