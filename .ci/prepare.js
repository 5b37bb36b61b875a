// npm's `prepare` step: builds dist/.
//
// `npm install --global GIT-URL` clones into npm's cache and runs an inner `npm install` there. Before npm 12
// that one inherits --global. It then fetches no TypeScript, and it replaces the folder into which the outer npm
// unpacks our dependencies with a link to the clone. Both are made good here.
import { execSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join, sep } from 'node:path';

const NPM = 'npm --global=false --location=project --prefix .';
const FETCH = `${NPM} ci --ignore-scripts --dry-run=false`;
const run = (command, cwd) => execSync(command, { cwd, stdio: 'inherit' });
const ask = (command) => execSync(command, { encoding: 'utf8' }).trim();
const real = (path) => (existsSync(path) ? realpathSync(path) : path);

/** The global folder, if it is a link to npm's temporary clone. A link to a user's checkout is meant. */
function wrongLink() {
  const here = real('.');
  if (!here.startsWith(real(ask('npm config get cache')) + sep)) return undefined;
  const installed = join(ask('npm root --global'), 'mascd');
  return real(installed) === here ? installed : undefined;
}

// The link goes first: the outer npm may still be unpacking through it, into the node_modules that we replace.
const installed = wrongLink();
if (installed) {
  unlinkSync(installed);
  mkdirSync(installed, { recursive: true });
}

if (!existsSync('node_modules/typescript')) run(`${FETCH} --include=dev`);
run(`${NPM} run --silent build`);

if (installed) {
  for (const file of ['package.json', 'package-lock.json']) copyFileSync(file, join(installed, file));
  run(`${FETCH} --include=optional --omit=dev`, installed);
}
