import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';

/**
 * Returns an error message if an argument is not valid UTF-8. Node replaces bad bytes in argv with U+FFFD, which would
 * make different names equal. Only the kernel's copy of the command line shows whether that character was really typed.
 */
export function argumentFault(): string | undefined {
  const args = process.argv.slice(2);
  if (!args.some((arg) => arg.includes('\ufffd'))) return undefined;
  const typed = typedArguments().slice(-args.length);
  const bad = args.find((arg, index) => {
    const bytes = typed[index];
    return arg.includes('\ufffd') && !(bytes && isUtf8(bytes));
  });
  return bad && `the argument ${JSON.stringify(bad)} is not valid UTF-8; set the terminal or script to UTF-8`;
}

function typedArguments(): Buffer[] {
  try {
    const words = readFileSync('/proc/self/cmdline', 'latin1').split('\0').slice(0, -1);
    return words.map((word) => Buffer.from(word, 'latin1'));
  } catch {
    return [];
  }
}
