import { readFileSync, statSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { MAX_FILE_SIZE } from './yaml/source.js';

/** The text of a file that the config names; empty unless it is a plain file within the limit. */
export function readNamedFile(file: string, report: (message: string) => void): string | undefined {
  try {
    // Reading a pipe or a device could stall the daemon.
    const stats = statSync(file);
    return stats.isFile() && stats.size <= MAX_FILE_SIZE ? readFileSync(file, 'utf8') : '';
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    return void report(`cannot read ${file}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
}
