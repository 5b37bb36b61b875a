import type { Argument, Command, Option } from 'commander';
import { everyCommand, pathOf } from './tree.js';

type Entry = [term: string, meaning: string];

/**
 * A `Page` holds the parts of a man page that the program's command definitions do not supply. Every string
 * is plain text, not roff.
 */
export interface Page {
  program: Command;
  section: number;
  summary: string;
  paragraphs: string[];
  signals?: Entry[];
  exitStatus: Entry[];
  environment: Entry[];
  files: Entry[];
  examples: [purpose: string, ...commandLines: string[]][];
  seeAlso: [name: string, section: number][];
}

/** Returns a man page in roff. The page carries no date, so that every build gives the same bytes. */
export function manPage(page: Page): string {
  const { program } = page;
  const name = program.name();
  const sections: Record<string, string[]> = {
    NAME: [`${name} \\- ${roff(page.summary)}`],
    SYNOPSIS: synopsis(program),
    DESCRIPTION: [program.description(), ...page.paragraphs].flatMap(paragraph).slice(1),
    OPTIONS: parameters(program, program.createHelp().visibleOptions(program)),
    COMMANDS: program.commands.flatMap(commandSection).concat(helpSection(program)),
    SIGNALS: entries(page.signals ?? [], bold),
    'EXIT STATUS': entries(page.exitStatus, bold),
    ENVIRONMENT: entries(page.environment, bold),
    FILES: entries(page.files, italic),
    EXAMPLES: page.examples.flatMap(([purpose, ...lines]) => [
      ...paragraph(purpose),
      ...['.IP "" 4', '.EX', ...lines.map(roff), '.EE'],
    ]),
    'SEE ALSO': [
      page.seeAlso.map(([other, section]) => `${bold(other)}(${section})`).join(', '),
      ...paragraph('RFC 2909 (MASC), RFC 2730 (MADCAP), RFC 2776 (MZAP).'),
      ...paragraph(
        'The full manual is in the docs directory that comes with mascd. Start at reference/commands.md.',
      ),
    ],
  };
  return [
    `.TH ${name.toUpperCase()} ${page.section} "" "mascd ${program.version()}" "mascd manual"`,
    // Hyphenation and justification are switched off, because a hyphen added to an option or a path would be
    // misread. Later versions of groff take these settings from `HY` and `AD`.
    ...['.nr HY 0', '.ds AD l', '.nh', '.ad l'],
    ...Object.entries(sections).flatMap(([title, lines]) => (lines.length ? [`.SH ${title}`, ...lines] : [])),
    '',
  ].join('\n');
}

function synopsis(program: Command): string[] {
  const options = program.options.filter(({ long }) => long !== '--version').map(optionUsage);
  const forms = isAlwaysGivenCommand(program)
    ? [[...options, italic('command'), `[${italic('argument')}...]`]]
    : [options, ...program.commands.map((command) => [bold(command.name()), ...usage(command)])];
  return forms.flatMap((form) => ['.HP 4', [bold(program.name()), ...form].join(' ')]);
}

/**
 * Tells whether a command can only be run with a subcommand. Commander adds a "help" subcommand to exactly
 * those commands, so they show one more subcommand than they define.
 */
function isAlwaysGivenCommand(command: Command): boolean {
  return command.createHelp().visibleCommands(command).length > command.commands.length;
}

function commandSection(top: Command): string[] {
  const commands = everyCommand(top).flatMap((command) => {
    const description = sentence(command.description());
    if (isAlwaysGivenCommand(command)) return [description];
    const details = parameters(command, command.options);
    return [
      '.TP 4',
      [bold(pathOf(command)), ...usage(command)].join(' '),
      description,
      ...(details.length ? ['.RS 4', ...details, '.RE'] : []),
    ];
  });
  return [`.SS ${roff(top.name())}`, ...commands];
}

function helpSection(program: Command): string[] {
  if (!isAlwaysGivenCommand(program)) return [];
  const form = `${bold(`${program.name()} help`)} [${italic('command')}]`;
  return ['.SS help', '.TP 4', form, sentence('display help for a command')];
}

function usage(command: Command): string[] {
  return [...command.registeredArguments.map(argumentUsage), ...command.options.map(optionUsage)];
}

function argumentUsage(argument: Argument): string {
  const word = argument.argChoices?.map(bold).join('|') ?? italic(argument.name());
  const words = argument.variadic ? `${word}...` : word;
  return argument.required ? words : `[${words}]`;
}

function optionUsage(option: Option): string {
  const text = flags(option.flags.replace(/^-\w, /, '')).replaceAll(' ', '\\ ');
  return option.mandatory ? text : `[${text}]`;
}

/**
 * Lists each argument and option with the same text as --help, which includes its choices and its default.
 */
function parameters(command: Command, options: readonly Option[]): string[] {
  const help = command.createHelp();
  return [
    ...command.registeredArguments.map((one) => [argumentUsage(one), help.argumentDescription(one)] as const),
    ...options.map((one) => [flags(one.flags), help.optionDescription(one)] as const),
  ].flatMap(([term, meaning]) => ['.TP 4', term, sentence(meaning)]);
}

function flags(text: string): string {
  return text.replace(/<(.+)>|[^\s,]+/g, (flag, value?: string) => (value ? italic(value) : bold(flag)));
}

function entries(list: Entry[], font: (text: string) => string): string[] {
  return list.flatMap(([term, meaning]) => ['.TP', font(term), roff(meaning)]);
}

const paragraph = (text: string): string[] => ['.PP', roff(text)];
const sentence = (text: string): string =>
  roff(text.replace(/^./, (c) => c.toUpperCase()).replace(/\.?$/, '.'));
const bold = (text: string): string => `\\fB${roff(text)}\\fR`;
const italic = (text: string): string => `\\fI${roff(text)}\\fR`;

/**
 * These are the roff escapes for characters that roff would treat as markup, or would print as look-alikes
 * that do not work when pasted into a shell.
 */
const GLYPHS: Record<string, string> = {
  '\\': '\\e',
  '-': '\\-',
  "'": '\\(aq',
  '"': '\\(dq',
  '`': '\\(ga',
  '^': '\\(ha',
  '~': '\\(ti',
};

function roff(text: string): string {
  const unicode = (c: string): string =>
    `\\[u${c.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}]`;
  return text.replace(/[-\\'"`^~]|[^\n -~]/gu, (c) => GLYPHS[c] ?? unicode(c)).replace(/^\./gm, '\\&.');
}
