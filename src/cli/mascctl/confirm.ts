import { createInterface } from 'node:readline';

/**
 * Asks the user on the terminal to confirm a change. If the answer is not yes, or there is no terminal, it
 * says that nothing was changed, sets the exit status to 1 and returns false.
 */
export async function askToConfirm(question: string, withoutTerminal: string): Promise<boolean> {
  if (process.stdin.isTTY && (await isAnswerYes(question))) return true;
  console.error(`Nothing was changed.${process.stdin.isTTY ? '' : ` ${withoutTerminal}`}`);
  process.exitCode = 1;
  return false;
}

function isAnswerYes(question: string): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  return new Promise((resolve) => {
    terminal.on('close', () => resolve(false));
    terminal.question(`\n${question} [y/N] `, (answer) => {
      resolve(/^y(es)?$/i.test(answer.trim()));
      terminal.close();
    });
  });
}
