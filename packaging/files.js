import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CHECKOUT = fileURLToPath(new URL('..', import.meta.url));

/** @param {string} path relative to the checkout */
export const source = (path) => readFileSync(join(CHECKOUT, path), 'utf8');

/** @type {{ version: string, bin: Record<string, string> }} */
export const MANIFEST = JSON.parse(source('package.json'));

/**
 * Every path under a folder, relative to it, in a fixed order. Unlike Node's own walk, it follows no link.
 * @param {string} folder
 * @returns {string[]}
 */
export const pathsUnder = (folder) =>
  readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => {
      const inside = entry.isDirectory() ? pathsUnder(join(folder, entry.name)) : [];
      return [entry.name, ...inside.map((path) => join(entry.name, path))];
    })
    .sort();

/**
 * @param {string} file
 * @param {string | Buffer} content
 */
export function put(file, content, mode = 0o644) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, content, { mode });
}
