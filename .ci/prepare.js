// npm's `prepare` step: compiles src/ into dist/.
//
// `npm install --global GIT-URL` runs it in a temporary clone, from an inner `npm install` that wrongly
// inherits --global. That one fetches no compiler, and it replaces the folder into which the outer npm
// has unpacked our dependencies with a link to the clone. Both are made good here.
import { execSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { env } = process;
const FETCH = 'npm ci --global=false --location=project --prefix . --ignore-scripts --dry-run=false';
const run = (command, cwd) => execSync(command, { cwd, stdio: 'inherit' });

if (!existsSync('node_modules/typescript')) run(`${FETCH} --include=dev`);
run('tsc');

if (env._PACOTE_NO_PREPARE_ && env.npm_config_global_prefix) {
  const installed = join(env.npm_config_global_prefix, 'lib/node_modules', env.npm_package_name);
  if (existsSync(installed) && realpathSync(installed) === realpathSync('.')) {
    unlinkSync(installed);
    mkdirSync(installed);
    for (const file of ['package.json', 'package-lock.json']) copyFileSync(file, join(installed, file));
    // The outer npm goes on to run their install scripts.
    run(`${FETCH} --include=optional --omit=dev`, installed);
  }
}
