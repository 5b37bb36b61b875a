import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { allOf, anchorsOf, filesUnder, proseOf, ROOT, read, sectionsOf } from './manual.js';

const pages = filesUnder('docs', /\.md$/);

/** Whether a path from the repository's root exists, and has the anchor that may follow it. */
function resolves(target) {
  const [path, anchor] = target.split('#');
  return existsSync(join(ROOT, path)) && (anchor === undefined || anchorsOf(path).includes(anchor));
}

/** A page's relative links, as paths from the repository's root. */
const linksOf = (page) =>
  allOf(proseOf(page), /\]\(([^)]+)\)/g)
    .filter((link) => !/^\w+:/.test(link))
    .map((link) => (link.startsWith('#') ? page + link : join(dirname(page), link)));

const broken = (files, targetsOf) =>
  files.flatMap((file) =>
    targetsOf(file).flatMap((target) => (resolves(target) ? [] : `${file}: ${target}`)),
  );

test('a missing page or anchor counts as broken', () => {
  expect(['README.md#limits', 'README.md#limit', 'docs/none.md'].map(resolves)).toEqual([true, false, false]);
});

test('every relative link and anchor in the manual resolves', () => {
  expect(pages.flatMap(linksOf).length).toBeGreaterThan(300);
  expect(broken(['README.md', ...pages], linksOf)).toEqual([]);
});

test('the README links to every page', () => {
  const linked = linksOf('README.md').map((target) => target.split('#')[0]);
  expect(pages.filter((page) => !linked.includes(page))).toEqual([]);
});

test('every page that the code, the configs or the package names exists', () => {
  const files = ['src', 'config', 'packaging', '.ci'].flatMap((folder) => filesUnder(folder));
  const namedIn = (file) => allOf(read(file), /\b(docs\/[\w/-]+\.md(?:#[\w-]+)?)/g);
  expect(files.flatMap(namedIn).length).toBeGreaterThan(50);
  expect(broken(files, namedIn)).toEqual([]);
});

test('every source file that the map of the code names exists', () => {
  const sources = filesUnder('src');
  const named = sectionsOf('docs/internals/architecture.md').flatMap(({ text }) => {
    const [folder] = allOf(text, /Paths are under (src[\w/-]*)/g);
    return allOf(text, /`([\w/-]+\.ts)`/g).map((path) =>
      folder && !path.startsWith('src/') ? `${folder}/${path}` : path,
    );
  });
  expect(named.length).toBeGreaterThan(50);
  // Where a section states no folder, any file whose path ends in the name will do.
  expect(named.filter((path) => !sources.some((source) => `/${source}`.endsWith(`/${path}`)))).toEqual([]);
});
