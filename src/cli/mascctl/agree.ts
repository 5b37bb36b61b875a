import { createInterface } from 'node:readline';

/** Asks on the terminal before a change. Without a yes it sets the exit status, and says that nothing was changed. */
export async function agrees(question: string, withoutTerminal: string): Promise<boolean> {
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
