import { StartError } from '../../daemon/errors.js';
import { Failure, firstSignal, runProgram } from '../program.js';
import { mascdProgram } from './program.js';

async function validate(file: string): Promise<void> {
  const { loadConfig } = await import('../../config/load.js');
  const config = loadConfig(file);
  const { checkNativeParts } = await import('../../daemon/check.js');
  await checkNativeParts(config).catch(refuse);
  const { cautionsAbout } = await import('../../config/cautions.js');
  for (const caution of cautionsAbout(config)) console.error(`${file}: note: ${caution}`);
  console.log(`${file} is valid`);
}

async function serve(file: string): Promise<void> {
  const stop = firstSignal('SIGTERM', 'SIGINT');
  // SIGHUP would end the process, so it is caught at once, and one that comes during the start is kept.
  let isOwed = false;
  let hangUp = (): void => {
    isOwed = true;
  };
  process.on('SIGHUP', () => hangUp());
  const onHangUp = (action: () => void): void => {
    hangUp = action;
    if (isOwed) action();
    isOwed = false;
  };
  const { loadConfig } = await import('../../config/load.js');
  const config = loadConfig(file);
  const { runDaemon } = await import('../../daemon/daemon.js');
  await runDaemon(config, { stop, onHangUp }).catch(refuse);
}

function refuse(error: unknown): never {
  throw error instanceof StartError ? new Failure(error.message) : error;
}

await runProgram(mascdProgram(validate, serve));
