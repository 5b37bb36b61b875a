import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError } from '../../src/config/errors.js';
import { parseConfig } from '../../src/config/load.js';
import { tempFolder } from '../temp-folder.js';

export const BASE = 'domain: 1\nnode: 2\n';

export const parse = (source) => parseConfig(source, '/etc/mascd/a.yaml');

/** Each as `line:column: text`; none if `read` succeeds. */
export function problemsOf(source, read = parse) {
  try {
    read(source);
    return [];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.problems.map(({ line, column, message }) => `${line}:${column}: ${message}`);
  }
}

export function saved(source) {
  const file = join(tempFolder(), 'mascd.yaml');
  writeFileSync(file, source);
  return file;
}
