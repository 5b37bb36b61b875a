import { readFileSync, statSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { encodingOf, MAX_FILE_SIZE } from './yaml/source.js';

/** The text of a file that the config names; empty unless it is a plain file within the limit. */
export function readNamedFile(file: string, report: (message: string) => void): string | undefined {
  try {
    // Reading a pipe or a device could stall the daemon.
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > MAX_FILE_SIZE) return '';
    const bytes = readFileSync(file);
    const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
    // Around a PEM block any bytes are a comment, and inside it they fail to parse.
    if (!text.includes('\ufffd') || text.includes('-----BEGIN ')) return text;
    return void report(`expected text or PEM in ${file}, got bytes that are not valid UTF-8`);
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    return void report(`cannot read ${file}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
}
