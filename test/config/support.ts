import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ConfigError } from '../../src/config/errors.js';
import { parseConfig } from '../../src/config/load.js';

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
  const folder = mkdtempSync(join(tmpdir(), 'mascd-config-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'mascd.yaml');
  writeFileSync(file, source);
  return file;
}
