// The locked production dependencies, cut down to what runs on the target.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathsUnder, put, source } from './files.js';

/** The package leaves out types, source maps, C and C++, prose, tests, and the files of editors and tools. */
const UNUSED = [
  /\.([cm]?ts|map|c|cc|cpp|h|hh|hpp|inc|S|asm|def|gypi?|md|sh|png|ico|html)$/,
  /(^|\/)(\.[^/]+|tests?|fixture|benchmarks?|examples?|docs|coverage|Makefile)$/,
  /^koffi\/(doc|lib|vendor|cnoke\.cjs)$/,
  /^node-addon-api\/tools$/,
];

/**
 * Returns the folder of each package installed.
 * @param {string} home holds package.json
 * @param {string} cpu
 */
export function installDependencies(home, cpu) {
  const lock = source('package-lock.json');
  put(join(home, 'package-lock.json'), lock);
  const target = ['--os=linux', `--cpu=${cpu}`, '--libc=glibc'];
  const quiet = ['--no-audit', '--no-fund', '--loglevel=error', '--prefer-offline'];
  execFileSync('npm', ['ci', '--prefix', home, '--omit=dev', '--ignore-scripts', ...target, ...quiet]);
  rmSync(join(home, 'package-lock.json'));
  return Object.keys(JSON.parse(lock).packages)
    .filter((path) => path !== '')
    .map((path) => join(home, path))
    .filter((folder) => existsSync(folder));
}

/**
 * @param {string} home
 * @param {string} cpu
 */
export function pruneDependencies(home, cpu) {
  const modules = join(home, 'node_modules');
  /** @param {string} path */
  const isForeign = (path) =>
    path.endsWith('.node') && (path.includes('musl') || !new RegExp(`linux[-_]${cpu}/`).test(path));
  // The paths are taken in reverse order, so that a folder comes after its contents.
  for (const path of pathsUnder(modules).reverse()) {
    const full = join(modules, path);
    const unused = isForeign(path) || UNUSED.some((pattern) => pattern.test(path));
    if (
      unused ||
      (statSync(full, { throwIfNoEntry: false })?.isDirectory() && readdirSync(full).length === 0)
    )
      rmSync(full, { recursive: true });
  }
}
