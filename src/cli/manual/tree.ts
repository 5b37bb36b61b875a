import type { Command } from 'commander';

/** Lists a command and its subcommands at every depth, each parent before its subcommands. */
export function everyCommand(command: Command): Command[] {
  return [command, ...command.commands.flatMap(everyCommand)];
}

/** Returns the words that run a command, such as "mascctl show peers". */
export function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}
