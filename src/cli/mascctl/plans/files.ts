// The files that an import names, as the body of its request.
import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { printable } from '../../../address/printable.js';
import { andMore } from '../../../address/words.js';
import type { BundleJson } from '../../../api/schemas/plan.js';
import { PLAN_LIMITS } from '../../../plans/plan.js';
import { causeOf } from '../../../system/errors.js';
import { BAD_USAGE, Failure } from '../../program.js';

const ENDINGS = ['csv', 'tsv', 'txt', 'xlsx', 'm3u', 'm3u8', 'xspf', 'sdp'];
/** What systems and office programs leave beside a file. */
const LITTER = /^(\.|~\$|__MACOSX$|Thumbs\.db$|desktop\.ini$)/;
/** Base64 takes four bytes for three. */
const BUNDLE_BYTES = (PLAN_LIMITS.bytes * 3) / 4;

interface Parcel {
  readonly type: string;
  readonly body: Uint8Array;
  readonly file?: string;
}

export function parcelOf(paths: readonly string[]): Parcel {
  const passed: string[] = [];
  const files = [...new Set(paths.flatMap((path) => (isFolder(path) ? plansIn(path, passed) : path)))];
  const [first] = files;
  const endings = ENDINGS.map((ending) => `.${ending}`).join(', ');
  if (first === undefined)
    throw new Failure(`no file in ${paths.join(' or ')} ends in one of ${endings}`, BAD_USAGE);
  if (passed[0] !== undefined) {
    console.error(
      `Passed over ${printable(passed[0])}${andMore(passed.length)}: in a folder, only ${endings} are read.`,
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
      // With its name and the JSON around it.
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

/** With those of its folders. A link to a folder is not followed, as it may lead in a circle. */
function plansIn(folder: string, passed: string[]): string[] {
  return reading(folder, () => readdirSync(folder, { withFileTypes: true }))
    .filter(({ name }) => !LITTER.test(name))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return plansIn(path, passed);
      const isPlan = ENDINGS.some((ending) => entry.name.toLowerCase().endsWith(`.${ending}`));
      if (isPlan && reading(path, () => statSync(path).isFile())) return path;
      passed.push(path);
      return [];
    });
}

/** Undefined if it is longer than `limit`. A pipe or a device tells no size, so that shows only in the reading. */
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
