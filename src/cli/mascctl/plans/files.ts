// This module reads the files and folders that `mascctl import` is given, and builds the body of its request.
import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { printable } from '../../../address/printable.js';
import { andMore } from '../../../address/words.js';
import type { BundleJson } from '../../../api/schemas/plan.js';
import { PLAN_LIMITS } from '../../../plans/plan.js';
import { causeOf } from '../../../system/errors.js';
import { BAD_USAGE, Failure } from '../../program.js';

const ENDINGS = ['csv', 'tsv', 'txt', 'xlsx', 'm3u', 'm3u8', 'xspf', 'sdp'];
/**
 * These names belong to hidden and temporary files of operating systems and office programs, which an import
 * ignores.
 */
const IGNORED_NAMES = /^(\.|~\$|__MACOSX$|Thumbs\.db$|desktop\.ini$)/;
/**
 * The most bytes that the files of one import may have together. It is less than for a single file, because several
 * files are sent in base64, which takes four bytes for every three.
 */
const BUNDLE_BYTES = (PLAN_LIMITS.bytes * 3) / 4;

interface Upload {
  readonly type: string;
  readonly body: Uint8Array;
  readonly file?: string;
}

export function uploadOf(paths: readonly string[]): Upload {
  const skipped: string[] = [];
  const files = [...new Set(paths.flatMap((path) => (isFolder(path) ? plansIn(path, skipped) : path)))];
  const [first] = files;
  const endings = ENDINGS.map((ending) => `.${ending}`).join(', ');
  if (first === undefined)
    throw new Failure(`no file in ${paths.join(' or ')} ends in one of ${endings}`, BAD_USAGE);
  if (skipped[0] !== undefined) {
    console.error(
      `Passed over ${printable(skipped[0])}${andMore(skipped.length)}: in a folder, only ${endings} are read.`,
    );
  }
  if (paths.length === 1 && first === paths[0]) {
    const body = contentOf(first, PLAN_LIMITS.bytes);
    if (!body) throw tooLarge(`${first} is`, PLAN_LIMITS.bytes);
    return { type: 'application/octet-stream', body, file: basename(first) };
  }
  let room = BUNDLE_BYTES;
  const bundle: BundleJson = {
    files: files.map((name) => {
      // A file's name and the JSON around it count towards the size limit too.
      room -= Buffer.byteLength(JSON.stringify(name)) + 24;
      const bytes = contentOf(name, room);
      if (!bytes) throw tooLarge('together the files are', BUNDLE_BYTES);
      room -= bytes.length;
      return { name, base64: bytes.toString('base64') };
    }),
  };
  return { type: 'application/json', body: Buffer.from(JSON.stringify(bundle)) };
}

function tooLarge(subject: string, bytes: number): Failure {
  return new Failure(`${subject} larger than ${bytes / 2 ** 20} MiB; import the plan in parts`, BAD_USAGE);
}

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new Failure(`cannot read ${path}: ${causeOf(error)}`, BAD_USAGE);
  }
}

function isFolder(path: string): boolean {
  return reading(path, () => statSync(path).isDirectory());
}

/**
 * Lists the plan files in a folder and its subfolders, and adds the other files to `skipped`. A symbolic link
 * to a folder is not followed, because it may form a loop.
 */
function plansIn(folder: string, skipped: string[]): string[] {
  return reading(folder, () => readdirSync(folder, { withFileTypes: true }))
    .filter(({ name }) => !IGNORED_NAMES.test(name))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return plansIn(path, skipped);
      const isPlan = ENDINGS.some((ending) => entry.name.toLowerCase().endsWith(`.${ending}`));
      if (isPlan && reading(path, () => statSync(path).isFile())) return path;
      skipped.push(path);
      return [];
    });
}

/**
 * Reads a file, or returns undefined if it has more than `limit` bytes. The bytes are counted as they are
 * read, because a pipe or a device does not report its size.
 */
function contentOf(path: string, limit: number): Buffer | undefined {
  return reading(path, () => {
    const descriptor = openSync(path, 'r');
    try {
      const chunks: Buffer[] = [];
      for (let size = 0; size <= limit; ) {
        const chunk = Buffer.allocUnsafe(2 ** 16);
        const length = readSync(descriptor, chunk);
        if (length === 0) return Buffer.concat(chunks);
        chunks.push(chunk.subarray(0, length));
        size += length;
      }
      return undefined;
    } finally {
      closeSync(descriptor);
    }
  });
}
