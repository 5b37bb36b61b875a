import { Command, type ParseOptionsResult } from 'commander';

/**
 * An `AbbreviatedCommand` accepts any unique abbreviation of a command word, at any depth, as a router's CLI
 * does.
 */
export class AbbreviatedCommand extends Command {
  // `super.parseOptions` removes the global options and their values, so the operands begin with the command
  // words.
  override parseOptions(args: string[]): ParseOptionsResult {
    const { operands, unknown } = super.parseOptions(args);
    return { operands: spellOut(this, operands), unknown };
  }
}

/**
 * Expands the abbreviated command words at the start of `words`. The first word that names no command, and
 * all words after it, stay as typed.
 */
function spellOut(parent: Command, words: string[]): string[] {
  const [word, ...rest] = words;
  const command = word ? commandFor(parent, word) : undefined;
  if (!command) return words;
  // The "help" command is not among its parent's `commands`. The word after it names one of those commands,
  // so that word is looked up in the same parent.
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
