import { existsSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

const at = (path) => new URL(`../../${path}`, import.meta.url);
const page = readFileSync(at('docs/internals/conformance.md'), 'utf8');

/** Each standard's section says which folders its short paths start from. */
function pathsIn(section) {
  const [, code, tests] = section.match(/Code paths are under (\S+), and test paths under (\S+)\./) ?? [];
  return [...section.matchAll(/`([\w./-]+(?:\.ts|\/))`/g)].map(([, path]) => {
    if (/^(src|test)\//.test(path)) return path;
    return `${path.endsWith('.test.ts') ? tests : code}/${path}`;
  });
}

it('docs/internals/conformance.md names only paths that exist', () => {
  const paths = page.split(/^## /m).flatMap(pathsIn);
  expect(paths.length).toBeGreaterThan(50);
  expect(paths.filter((path) => !existsSync(at(path)))).toEqual([]);
});
