// Scripts run this often, so commands import nothing heavy: the daemon checks their input.
import { Option } from 'commander';
import { DEFAULT_CONFIG_FILE, DEFAULT_CONTROL_SOCKET } from '../config/defaults.js';
import { codeOf } from '../daemon/errors.js';
import { backup } from './commands/backup.js';
import { claim } from './commands/claim.js';
import { lease } from './commands/lease.js';
import { lookup } from './commands/lookup.js';
import { madcap } from './commands/madcap.js';
import { map } from './commands/map.js';
import { peer } from './commands/peer.js';
import { release } from './commands/release.js';
import { reload } from './commands/reload.js';
import { resolve } from './commands/resolve.js';
import { show } from './commands/show.js';
import { watch } from './commands/watch.js';
import { createProgram, runProgram } from './program.js';

const COMMANDS = [show, lookup, claim, release, resolve, peer, lease, madcap, reload, backup, watch, map];

const program = createProgram('mascctl')
  .description('Inspects and steers a running mascd.')
  .addOption(
    new Option(
      '-s, --socket <path>',
      `the daemon's control socket (default: ${DEFAULT_CONTROL_SOCKET})`,
    ).conflicts('config'),
  )
  .option('-c, --config <file>', `take the socket from a config file, such as ${DEFAULT_CONFIG_FILE}`)
  .option('--json', 'print JSON, for scripts');

for (const add of COMMANDS) add(program);

// A reader such as `head` may leave early.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
  process.exit();
});

await runProgram(program);
