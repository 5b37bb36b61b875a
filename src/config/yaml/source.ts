import { closeSync, openSync, readSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { causeOf } from '../../system/errors.js';
import { fileError } from '../errors.js';

export const MAX_FILE_SIZE = 2 ** 20;

/** Reads a file up to one byte past the size limit, so that a huge or endless file is refused at once. */
export function readSource(file: string): Uint8Array {
  const bytes = Buffer.allocUnsafe(MAX_FILE_SIZE + 1);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    let size = 0;
    for (let read = -1; read !== 0 && size < bytes.length; size += read) {
      read = readSync(descriptor, bytes, size, bytes.length - size, null);
    }
    return bytes.subarray(0, size);
  } catch (error) {
    throw fileError(file, `cannot read the file: ${causeOf(error)}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Resolves a path that is written in `file`. A relative path starts at that file's folder. */
export function pathFrom(file: string, path: string): string {
  return resolve(dirname(file), path);
}

/**
 * Decodes a file to text with plain newlines and no byte-order mark. Bytes of a legacy code page become U+FFFD, which
 * does no harm in a comment and is refused anywhere else.
 */
export function decodeSource(source: string | Uint8Array, file: string): string {
  if (Buffer.byteLength(source) > MAX_FILE_SIZE) throw fileError(file, 'expected a file of at most 1 MiB');
  const text = typeof source === 'string' ? source : new TextDecoder(encodingOf(source)).decode(source);
  if (text.includes('\0')) throw fileError(file, 'expected text in UTF-8 or UTF-16, got NUL bytes');
  return text
    .replace(/^\ufeff+/gm, '')
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)));
}

/**
 * Detects the encoding from the byte-order mark, or else from the zero byte that an ASCII first character has in UTF-16
 * (YAML 1.2 §5.2).
 */
export function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
