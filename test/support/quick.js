// Finds the test files that start no process, for `npm run test:quick`.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const STARTS_PROCESSES = ['node:child_process', 'playwright-core'];
/** The tests that use this file leave it to the code under test to start a stand-in for vtysh, or a hook. */
const STARTS_PROGRAMS = 'test/daemon/grib/bench.ts';

/** Whether a file of the tests imports a way to start processes, by itself or through another file of the tests. */
function startsProcesses(file, seen = new Set()) {
  if (seen.has(file) || !file.startsWith('test/')) return false;
  if (file === STARTS_PROGRAMS) return true;
  seen.add(file);
  const imports = [...readFileSync(file, 'utf8').matchAll(/from '([^']+)'/g)].map(([, name]) => name);
  return imports.some((name) => {
    if (!name.startsWith('.')) return STARTS_PROCESSES.includes(name);
    const path = join(dirname(file), name);
    return [path, path.replace(/\.js$/, '.ts')].some(
      (found) => existsSync(found) && startsProcesses(found, seen),
    );
  });
}

export function quickTests() {
  return readdirSync('test', { recursive: true })
    .map((name) => join('test', name))
    .filter((file) => file.endsWith('.test.ts') && !startsProcesses(file));
}
