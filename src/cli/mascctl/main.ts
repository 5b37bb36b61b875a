import { runProgram } from '../program.js';
import { mascctlProgram } from './program.js';

// Monitors run "show status" often, so for that command line only the "show" command is loaded, which is
// faster.
const commands = /^(--json\0|(-[sc]|--socket|--config)\0[^\0]*\0)*show\0status(\0|$)/.test(
  process.argv.slice(2).join('\0'),
)
  ? [(await import('./commands/show.js')).show]
  : (await import('./all-commands.js')).COMMANDS;

const running = runProgram(
  mascctlProgram(commands),
  'check that the socket belongs to a mascd of this version',
);
// mascctl exits when standard output fails, since nobody would see the remaining output. This listener is
// added after that of `runProgram`, which must report the failure first.
process.stdout.on('error', () => process.exit());
await running;
