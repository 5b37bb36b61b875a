import { runProgram } from '../program.js';
import { mascctlProgram } from './program.js';

// Monitors ask for the status often, and loading the other commands would slow that down.
const commands = /^(--json\0|(-[sc]|--socket|--config)\0[^\0]*\0)*show\0status(\0|$)/.test(
  process.argv.slice(2).join('\0'),
)
  ? [(await import('./commands/show.js')).show]
  : (await import('./all-commands.js')).COMMANDS;

const running = runProgram(
  mascctlProgram(commands),
  'check that the socket belongs to a mascd of this version',
);
// Nobody would see the rest. This comes after the listener that reports it.
process.stdout.on('error', () => process.exit());
await running;
