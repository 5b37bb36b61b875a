import { Command, type ParseOptionsResult } from 'commander';

/** A program that takes any unique abbreviation of a command word, at any depth, as a router does. */
export class AbbreviatedCommand extends Command {
  // Commander has taken out the global options and their values by then, so the command words come first.
  override parseOptions(args: string[]): ParseOptionsResult {
    const { operands, unknown } = super.parseOptions(args);
    return { operands: spellOut(this, operands), unknown };
  }
}

/** From the first word that is no command, the words stay as typed. */
function spellOut(parent: Command, words: string[]): string[] {
  const [word, ...rest] = words;
  const command = word ? commandFor(parent, word) : undefined;
  if (!command) return words;
  // "help" is the only one that is not among its parent's commands, and it takes one of their names.
  return [command.name(), ...spellOut(parent.commands.includes(command) ? command : parent, rest)];
}

function commandFor(parent: Command, word: string): Command | undefined {
  const exact = parent.commands.find((command) => command.name() === word);
  if (exact) return exact;
  const fitting = parent
    .createHelp()
    .visibleCommands(parent)
    .filter((command) => command.name().startsWith(word));
  if (fitting.length < 2) return fitting[0];
  const names = fitting.map((command) => command.name()).sort();
  return parent.error(
    `error: ambiguous command '${word}': it could be ${names.slice(0, -1).join(', ')} or ${names.at(-1)}`,
  );
}
