import { StartError } from '../../system/errors.js';
import { neverBlockOnErrors } from '../faults.js';
import { Failure, runProgram } from '../program.js';
import { mascdProgram } from './program.js';
import { daemonSignals } from './signals.js';

async function validate(file: string): Promise<void> {
  const { loadConfig } = await import('../../config/load.js');
  const config = loadConfig(file);
  const { SERVICES } = await import('../../daemon/daemon.js');
  const { loadServices } = await import('../../daemon/host/host.js');
  await loadServices(SERVICES, config).catch(refuse);
  const { cautionsAbout } = await import('../../config/cautions.js');
  for (const caution of cautionsAbout(config)) console.error(`${file}: note: ${caution}`);
  console.log(`${file} is valid`);
}

async function serve(file: string): Promise<void> {
  const signals = daemonSignals();
  neverBlockOnErrors();
  const { loadConfig } = await import('../../config/load.js');
  const config = loadConfig(file);
  leaveDeletedFolder();
  const { runDaemon } = await import('../../daemon/daemon.js');
  await runDaemon(config, signals).catch(refuse);
}

/**
 * Changes to the root folder if the working folder has been deleted, because a worker thread, such as a
 * backup's, cannot start in a deleted folder.
 */
function leaveDeletedFolder(): void {
  try {
    process.cwd();
  } catch {
    process.chdir('/');
  }
}

function refuse(error: unknown): never {
  throw error instanceof StartError ? new Failure(error.message) : error;
}

// Only the daemon keeps running when its terminal hangs up. For --check and the subcommands, the SIGHUP
// listeners are removed, so that the signal ends the process as usual.
const program = mascdProgram(validate, serve).hook('preAction', (own, command) => {
  if (command !== own || own.opts().check) process.removeAllListeners('SIGHUP');
});
await runProgram(program);
