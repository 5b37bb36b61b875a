import { runProgram } from '../program.js';
import { mascctlProgram } from './program.js';

const running = runProgram(mascctlProgram(), 'check that the socket belongs to a mascd of this version');
// Nobody would see the rest. This comes after the listener that reports it.
process.stdout.on('error', () => process.exit());
await running;
