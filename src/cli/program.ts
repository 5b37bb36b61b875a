import { type Command, CommanderError } from 'commander';
import { argumentFault } from '../system/arguments.js';
import { VERSION } from '../system/version.js';
import { closeLostTerminals, explainFault, printError, watchOutput } from './faults.js';

export const FAILED = 1;
export const BAD_USAGE = 2;

/**
 * Throwing a `Failure` ends the command with `exitStatus`, and prints the message on standard error. The
 * message should be one line that says what to do next.
 */
export class Failure extends Error {
  constructor(
    message: string,
    readonly exitStatus: number = FAILED,
  ) {
    super(message);
  }
}

/** Applies the settings that mascd and mascctl share, which their subcommands inherit. */
export function asProgram(command: Command): Command {
  return command
    .version(VERSION)
    .exitOverride()
    .showHelpAfterError(`Run "${command.name()} --help" for usage.`)
    .configureHelp({ showGlobalOptions: true })
    .hook('preAction', (own) => {
      const fault = argumentFault();
      if (fault) own.error(`error: ${fault}`);
    });
}

/** Runs the command line, and turns every error into a message and an exit status. */
export async function runProgram(program: Command, suspicion?: string): Promise<void> {
  const fail = (message: string, status = FAILED): void => {
    printError(`${program.name()}: ${message}`);
    process.exitCode = status;
  };
  const crash = (error: unknown): never => {
    fail(explainFault(error, suspicion));
    process.exit();
  };
  process.on('uncaughtException', crash).once('exit', closeLostTerminals);
  watchOutput(fail);
  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      if (error.exitCode !== 0) process.exitCode = BAD_USAGE;
    } else if (error instanceof Failure) {
      fail(error.message, error.exitStatus);
    } else if (error instanceof Error && error.name === 'ConfigError') {
      printError(error.message);
      process.exitCode = BAD_USAGE;
    } else {
      crash(error);
    }
  }
}

/**
 * Resolves with the first of `signals` that arrives. Later ones are ignored, so that cleaning up can finish.
 */
export function firstSignal(...signals: NodeJS.Signals[]): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    for (const signal of signals) process.on(signal, resolve);
  });
}
