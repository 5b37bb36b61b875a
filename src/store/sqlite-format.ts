// What SQLite does not check, or would write to the folder to find out: https://sqlite.org/fileformat2.html
// Closing any descriptor of a file drops the process's locks on it, so none of this is for an open database.
import { closeSync, openSync, readSync, statSync } from 'node:fs';

const MAGIC = 'SQLite format 3\0';
const HEADER_BYTES = 100;
const LOG_HEADER_BYTES = 32;
const FRAME_HEADER_BYTES = 24;
/** Two octets: 1 for a file that stands alone, 2 for one with a write-ahead log. */
const JOURNAL_AT = 18;

export interface Header {
  readonly pageSize: number;
  readonly usesLog: boolean;
  readonly applicationId: number;
}

type Read = (position: number, length: number) => Buffer;

function reading<T>(path: string, work: (read: Read) => T): T {
  const file = openSync(path, 'r');
  try {
    return work((position, length) => {
      const bytes = Buffer.alloc(length);
      return bytes.subarray(0, readSync(file, bytes, 0, length, position));
    });
  } finally {
    closeSync(file);
  }
}

export function headerOf(path: string): Header | 'cut' | 'foreign' {
  const bytes = reading(path, (read) => read(0, HEADER_BYTES));
  if (!MAGIC.startsWith(bytes.toString('latin1', 0, MAGIC.length))) return 'foreign';
  if (bytes.length < HEADER_BYTES) return 'cut';
  return {
    pageSize: bytes.readUInt16BE(16),
    usesLog: bytes[JOURNAL_AT] === 2,
    applicationId: bytes.readUInt32BE(68),
  };
}

export function hasLog(path: string): boolean {
  return Boolean(statSync(`${path}-wal`, { throwIfNoEntry: false })?.size);
}

/** Whether the log has a copy of a page. Frames with another salt are left from an earlier turn of the log. */
export function isLogged(path: string, page: number, pageSize: number): boolean {
  if (!hasLog(path)) return false;
  return reading(`${path}-wal`, (read) => {
    const salt = read(16, 8);
    for (let at = LOG_HEADER_BYTES; ; at += FRAME_HEADER_BYTES + pageSize) {
      const frame = read(at, FRAME_HEADER_BYTES);
      if (!frame.subarray(8, 16).equals(salt) || frame.length < FRAME_HEADER_BYTES) return false;
      if (frame.readUInt32BE(0) === page) return true;
    }
  });
}

/** Marks the image of a database as whole without a log. */
export function detachFromLog(image: Buffer): Buffer {
  return image.fill(1, JOURNAL_AT, JOURNAL_AT + 2);
}
