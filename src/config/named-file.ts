import { readFileSync, statSync } from 'node:fs';
import { causeOf } from '../system/errors.js';
import { encodingOf, MAX_FILE_SIZE } from './yaml/source.js';

/**
 * Reads a file that the config names, such as a key or a token. Returns empty text for anything but a plain file within
 * the size limit, and undefined after reporting that the file cannot be read.
 */
export function readNamedFile(file: string, report: (message: string) => void): string | undefined {
  try {
    // Reading a pipe or a device could stall the daemon.
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > MAX_FILE_SIZE) return '';
    const bytes = readFileSync(file);
    const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
    // A PEM file may hold bytes that are not valid UTF-8. Outside its BEGIN and END lines they are only a comment, and
    // between those lines they make the later parsing fail.
    if (!text.includes('\ufffd') || text.includes('-----BEGIN ')) return text;
    return void report(`expected text or PEM in ${file}, got bytes that are not valid UTF-8`);
  } catch (error) {
    return void report(`cannot read ${file}: ${causeOf(error)}`);
  }
}
