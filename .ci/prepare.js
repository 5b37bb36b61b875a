// npm's `prepare` step: compiles src/ into dist/.
//
// `npm install --global GIT-URL` runs it in a temporary clone, after an inner `npm install` that wrongly
// inherits --global. That one fetches no compiler, and leaves a link to the clone where the package belongs.
import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { env } = process;
const run = (command) => execSync(command, { stdio: 'inherit' });

if (env._PACOTE_NO_PREPARE_ && env.npm_config_global_prefix) {
  const installed = join(env.npm_config_global_prefix, 'lib/node_modules', env.npm_package_name);
  if (existsSync(installed) && realpathSync(installed) === realpathSync('.')) {
    unlinkSync(installed);
    mkdirSync(installed);
  }
}
if (!existsSync('node_modules/typescript')) {
  run('npm ci --global=false --location=project --prefix . --include=dev --ignore-scripts --dry-run=false');
}
run('tsc');
