// Reads SQLite's files directly, for checks that SQLite does not make, or cannot make without writing to the folder:
// https://sqlite.org/fileformat2.html. "The log" is the write-ahead log (-wal), and "the index" is its -shm file.
// Closing any descriptor of a file drops the process's locks on it, so only `imageOf` may be used on an open database.
import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';

const MAGIC = 'SQLite format 3\0';
const HEADER_BYTES = 100;
const LOG_HEADER_BYTES = 32;
const FRAME_HEADER_BYTES = 24;
/** The log's index starts with two copies of a header, in the machine's byte order: https://sqlite.org/walformat.html */
const INDEX = { headerBytes: 48, version: 3_007_000, framesWord: 4, saltAt: 32 };
/**
 * The header has two octets at this offset: both are 1 in a file without a write-ahead log, and 2 in a file with one.
 */
const JOURNAL_AT = 18;
const LONGEST_READ = 2 ** 30;

interface Header {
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

function logSize(path: string): number {
  return statSync(`${path}-wal`, { throwIfNoEntry: false })?.size ?? 0;
}

export function hasLog(path: string): boolean {
  return logSize(path) > 0;
}

/**
 * Whether the log has a copy of a page. Frames with another salt are left over from before the log was last restarted.
 */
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

/**
 * Whether the log lacks frames that were committed. SQLite counts a commit in the index only after it has synced the
 * log, never shortens the log, and removes the index first. So after a crash the index may count fewer frames than the
 * log has, but never more.
 */
export function isLogCut(path: string, pageSize: number): boolean {
  if (!existsSync(`${path}-shm`)) return false;
  const { headerBytes, version, framesWord, saltAt } = INDEX;
  const copies = reading(`${path}-shm`, (read) => read(0, 2 * headerBytes));
  const header = copies.subarray(0, headerBytes);
  if (header.length < headerBytes || !header.equals(copies.subarray(headerBytes))) return false;
  const words = new Uint32Array(Uint8Array.from(header).buffer);
  const frames = words[0] === version ? (words[framesWord] as number) : 0;
  const size = logSize(path);
  if (frames === 0 || size >= LOG_HEADER_BYTES + frames * (FRAME_HEADER_BYTES + pageSize)) return false;
  if (size < LOG_HEADER_BYTES) return true;
  return reading(`${path}-wal`, (read) => read(16, 8)).equals(header.subarray(saltAt, saltAt + 8));
}

/** Says where the pages of one commit are: in the main file, unless the first `frames` of its log have a newer copy. */
export interface Commit {
  readonly path: string;
  readonly descriptor: number;
  readonly pageSize: number;
  readonly pages: number;
  readonly frames: number;
}

/**
 * Returns the database's bytes as of a commit that a reader has pinned. It may open and close the log, as SQLite takes
 * no locks on that.
 */
export function imageOf({ path, descriptor, pageSize, pages, frames }: Commit): Buffer {
  const image = Buffer.alloc(pages * pageSize);
  // The file is shorter than the image while its last pages are in the log alone.
  for (let at = 0, count = 1; at < image.length && count > 0; at += count)
    count = readSync(descriptor, image, at, Math.min(image.length - at, LONGEST_READ), at);
  const frameBytes = FRAME_HEADER_BYTES + pageSize;
  reading(`${path}-wal`, (read) => {
    for (let index = 0; index < frames; index++) {
      const frame = read(LOG_HEADER_BYTES + index * frameBytes, frameBytes);
      if (frame.length < frameBytes) throw new Error('its log is cut short');
      frame.copy(image, (frame.readUInt32BE(0) - 1) * pageSize, FRAME_HEADER_BYTES);
    }
  });
  return detachFromLog(image);
}

/** Changes the header of a database image to say that it is complete without a write-ahead log. */
export function detachFromLog(image: Buffer): Buffer {
  return image.fill(1, JOURNAL_AT, JOURNAL_AT + 2);
}
