import { codeOf } from '../../system/errors.js';
import { runProgram } from '../program.js';
import { mascctlProgram } from './program.js';

// A reader such as `head` may leave early.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
  process.exit();
});

await runProgram(mascctlProgram());
