import { type Command, CommanderError } from 'commander';
import { VERSION } from '../system/version.js';

export const FAILED = 1;
export const BAD_USAGE = 2;

/** Ends a command with one line on standard error, which says what to do next. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly exitStatus: number = FAILED,
  ) {
    super(message);
  }
}

/** What both commands share. Subcommands inherit it. */
export function asProgram(command: Command): Command {
  return command
    .version(VERSION)
    .exitOverride()
    .showHelpAfterError(`Run "${command.name()} --help" for usage.`)
    .configureHelp({ showGlobalOptions: true });
}

/** Runs the command line, and turns the errors that users can cause into a message and an exit status. */
export async function runProgram(program: Command): Promise<void> {
  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : BAD_USAGE;
    } else if (error instanceof Failure) {
      console.error(`${program.name()}: ${error.message}`);
      process.exitCode = error.exitStatus;
    } else if (error instanceof (await import('../config/errors.js')).ConfigError) {
      console.error(error.message);
      process.exitCode = BAD_USAGE;
    } else {
      throw error;
    }
  }
}

/** Resolves with the first of these signals. Later ones are ignored, so that cleaning up can finish. */
export function firstSignal(...signals: NodeJS.Signals[]): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    for (const signal of signals) process.on(signal, resolve);
  });
}
