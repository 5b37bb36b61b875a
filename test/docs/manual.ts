// Reads the manual, and the files that refer to it, for the tests beside this file.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const read = (path) => readFileSync(join(ROOT, path), 'utf8');

/** The files under `folder` whose paths match `pattern`, as paths from the repository's root. */
export const filesUnder = (folder, pattern = /./) =>
  readdirSync(join(ROOT, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name).slice(ROOT.length))
    .filter((path) => pattern.test(path));

/** A page's text without its code blocks, in which `#` starts no heading and brackets make no link. */
export const proseOf = (page) => read(page).replace(/^ *```.*?^ *```$/gms, '');

/** A page's headings, each with the text up to the next heading. */
export const sectionsOf = (page) =>
  proseOf(page)
    .split(/^#+ /m)
    .slice(1)
    .map((text) => ({ heading: text.slice(0, text.indexOf('\n')), text }));

/** The anchors that GitHub makes of a page's headings. It numbers those that repeat. */
export function anchorsOf(page) {
  const plain = sectionsOf(page).map(({ heading }) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return plain.map((anchor, index) => {
    const earlier = plain.slice(0, index).filter((other) => other === anchor).length;
    return earlier === 0 ? anchor : `${anchor}-${earlier}`;
  });
}

/** The first group of each match of `pattern` in `text`. */
export const allOf = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

/** The names in backticks in the first column of the tables whose first heading is `column`. */
export const namesUnder = (column, text) =>
  text
    .split('\n\n')
    .filter((block) => block.startsWith(`| ${column} |`))
    .flatMap((table) => allOf(table, /^\|(.*?)\|/gm))
    .flatMap((cell) => allOf(cell, /`(.*?)`/g));
