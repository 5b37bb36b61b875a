import type { Command, Option } from 'commander';
import { AbbreviatedCommand } from '../mascctl/abbreviations.js';
import { everyCommand, pathOf } from './tree.js';

// The completion script describes the value of an option or argument by a list of choices, or by one of these
// two markers, which stand for a file name and for free text.
const FILE = '@file';
const TEXT = '@text';

const ABBREVIATION = '    if [[ $1 && $name == "$1"* ]]; then fitting+=("$name"); fi\n';

function wanted(placeholder: string, choices?: string[]): string {
  return quote(choices?.join(' ') ?? (/^(file|path)$/.test(placeholder) ? FILE : TEXT));
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

function optionsOf(command: Command): Option[] {
  const help = command.createHelp();
  return [...help.visibleOptions(command), ...help.visibleGlobalOptions(command)];
}

function commandCases(command: Command): string[] {
  const path = pathOf(command);
  const names = (list: readonly Command[]): string => quote(list.map((one) => one.name()).join(' '));
  const commands = command.createHelp().visibleCommands(command);
  const options = quote([...new Set(optionsOf(command).map(({ long, short }) => long ?? short))].join(' '));
  const values = command.registeredArguments.map((one) => wanted(one.name(), one.argChoices)).join(' ');
  const own = `    ${quote(path)}) commands=${names(commands)} options=${options} arguments=(${values}) ;;`;
  if (commands.length === command.commands.length) return [own];
  return [own, `    ${quote(`${path} help`)}) commands=${names(command.commands)} ;;`];
}

function optionCases(command: Command): string[] {
  return optionsOf(command).flatMap(({ flags, short, long, argChoices }) => {
    const placeholder = /<(.+?)(?:\.\.\.)?>$/.exec(flags)?.[1];
    if (!placeholder) return [];
    const patterns = [short, long].flatMap((flag) => (flag ? [quote(`${pathOf(command)} ${flag}`)] : []));
    return [`    ${patterns.join(' | ')}) wanted=${wanted(placeholder, argChoices)} ;;`];
  });
}

/**
 * Returns the bash completion script for a program. The script uses only bash builtins, so it starts no
 * process and does not need the bash-completion package.
 */
export function bashCompletion(program: Command): string {
  const name = program.name();
  const commands = everyCommand(program).flatMap(commandCases);
  const options = everyCommand(program).flatMap(optionCases);
  return `# Bash completion for ${name}, generated from its command definitions.

# Sets the commands, options and arguments of the command $1.
_${name}_command() {
  commands= options= arguments=()
  case $1 in
${commands.join('\n')}
  esac
}

# Sets what the option $2 of the command $1 takes, or nothing if it takes no value.
_${name}_option() {
  case "$1 $2" in
${options.join('\n')}
    *) wanted= ;;
  esac
}

# Sets the words up to the cursor, without quotes. Bash also splits at = and :, so those pieces are joined.
_${name}_words() {
  local line=\${COMP_LINE:0:COMP_POINT} piece last=-1
  for piece in "\${COMP_WORDS[@]:0:COMP_CWORD+1}"; do
    if [[ $last == -1 || $line == [[:space:]]* ]]; then words[++last]=; fi
    line=\${line#"\${line%%[![:space:]]*}"}
    piece=\${line:0:\${#piece}}
    line=\${line:\${#piece}}
    words[last]+=\${piece//[\\"\\']/}
  done
}

# Moves on to the subcommand that the word $1 stands for.
_${name}_descend() {
  local name fitting=()
  for name in $commands; do
    if [[ $name == "$1" ]]; then fitting=("$name"); break; fi
${program instanceof AbbreviatedCommand ? ABBREVIATION : ''}  done
  [[ \${#fitting[@]} == 1 ]] || return 1
  path+=" \${fitting[0]}"
  _${name}_command "$path"
}

_${name}() {
  local IFS=$' \\t\\n' path=${name} commands options arguments words=() word wanted= position=0 ended=
  COMPREPLY=()
  _${name}_words
  _${name}_command "$path"
  for word in "\${words[@]:1:\${#words[@]}-2}"; do
    if [[ $wanted ]]; then wanted=
    elif [[ $word == *[\\<\\>] ]]; then wanted=${FILE}
    elif [[ ! $ended && $word == -- ]]; then ended=yes
    elif [[ ! $ended && $word == -?* ]]; then _${name}_option "$path" "$word"
    elif [[ $commands ]]; then _${name}_descend "$word" || return 0
    else position=$((position + 1))
    fi
  done

  local current=\${words[\${#words[@]}-1]} lead=
  if [[ $ended ]]; then options=; fi
  if [[ $current == *[\\<\\>]* ]]; then wanted=${FILE}
  elif [[ $wanted ]]; then :
  elif [[ $options && $current == --*=* ]]; then
    lead=\${current%%=*}=
    _${name}_option "$path" "\${lead%=}"
  elif [[ $options && $current == -* ]]; then wanted=$options
  else wanted=\${commands:-\${arguments[position]:-$options}}
  fi

  case $wanted in
    # Readline's own file completion knows about quoting, directories and ~.
    ${FILE}) compopt -o default ;;
    ${TEXT}) ;;
    # Readline replaces only $2, the part of the word after the last = or :.
    *) for word in $wanted; do
         word=$lead$word
         if [[ $word == "$current"* ]]; then COMPREPLY+=("\${word#"\${current%"$2"}"}"); fi
       done ;;
  esac
}

complete -F _${name} ${name}
`;
}
