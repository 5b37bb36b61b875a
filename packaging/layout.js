// Where mascd's own files go in the package.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { CHECKOUT, MANIFEST, pathsUnder, put, source } from './files.js';

/** The folder that holds the program, its dependencies and its private Node. */
export const HOME = 'usr/lib/mascd';
const DOC = 'usr/share/doc/mascd';

/**
 * The unit with fixed paths, since a search would find what npm left in /usr/local/bin first.
 * @param {string} unit
 */
export const packagedUnit = (unit) =>
  unit
    .replace('docs/start/install.md', `/${DOC}/docs/start/debian.md`)
    .replace(/^# (Through env|Set PATH).*\n/gm, '')
    .replaceAll('=/usr/bin/env ', '=/usr/bin/');

/** @param {string} root */
export function layOut(root) {
  /** @type {(from: string, to: string) => void} */
  const copy = (from, to) => put(join(root, to, from), source(from));
  /** @type {(folder: string, pattern: RegExp) => string[]} */
  const matching = (folder, pattern) =>
    pathsUnder(join(CHECKOUT, folder)).filter((path) => pattern.test(path));

  // The compiled files are listed from their sources, because dist keeps the output of deleted sources.
  for (const path of matching('src', /^(?!web\/).*(?<!\.d)\.ts$/))
    copy(`dist/${path.replace(/ts$/, 'js')}`, HOME);
  for (const path of matching('dist/web', /./)) copy(`dist/web/${path}`, HOME);
  copy('package.json', HOME);
  copy('bin/launch.js', HOME);
  for (const [command, script] of Object.entries(MANIFEST.bin)) {
    put(join(root, HOME, script), source(script).replace(/^#!.*\n/, ''));
    put(
      join(root, 'usr/bin', command),
      source('packaging/debian/command').replace('@SCRIPT@', script),
      0o755,
    );
    put(join(root, 'usr/share/bash-completion/completions', command), source(`dist/completion/${command}`));
  }
  for (const page of matching('dist/man', /\.\d$/)) {
    const packed = gzipSync(source(`dist/man/${page}`), { level: 9 });
    put(join(root, `usr/share/man/man${page.at(-1)}/${page}.gz`), packed);
  }
  put(join(root, 'usr/lib/systemd/system/mascd.service'), packagedUnit(source('config/mascd.service')));

  // The example configs do not go under /usr/share/doc, which small systems leave out.
  for (const path of matching('config', /\.(ya?ml|json)$/))
    put(join(root, 'usr/share/mascd', path), source(`config/${path}`));
  put(join(root, 'usr/share/mascd/starter.yaml'), source('packaging/debian/starter.yaml'));
  mkdirSync(join(root, 'etc/mascd'), { recursive: true });
  symlinkSync('/usr/share/mascd/mascd.schema.json', join(root, 'etc/mascd/mascd.schema.json'));

  copy('README.md', DOC);
  for (const path of matching('docs', /\.(md|svg|png)$/)) copy(`docs/${path}`, DOC);
  // The manual's links to the examples expect a folder named config beside docs.
  symlinkSync('../../mascd', join(root, DOC, 'config'));
}
