// npm's `prepare` step: builds dist/.
import { execSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join, sep } from 'node:path';

const FETCH = 'npm ci --global=false --location=project --prefix . --ignore-scripts --dry-run=false';
const run = (command, cwd) => execSync(command, { cwd, stdio: 'inherit' });
const ask = (command) => execSync(command, { encoding: 'utf8' }).trim();
const real = (path) => (existsSync(path) ? realpathSync(path) : path);

// `npm pack` in a fresh clone fetches no TypeScript, and neither does the install below.
if (!existsSync('node_modules/typescript')) run(`${FETCH} --include=dev`);
run('npm run --global=false --location=project --prefix . --silent build');

// `npm install --global GIT-URL` clones into npm's cache and runs an inner `npm install` there. Before npm 12
// that one may inherit --global, and so replace the folder that holds our dependencies with a link to the clone.
const here = real('.');
if (here.startsWith(real(ask('npm config get cache')) + sep)) {
  const installed = join(ask('npm root --global'), 'mascd');
  if (real(installed) === here) {
    unlinkSync(installed);
    mkdirSync(installed);
    for (const file of ['package.json', 'package-lock.json']) copyFileSync(file, join(installed, file));
    run(`${FETCH} --include=optional --omit=dev`, installed);
  }
}
