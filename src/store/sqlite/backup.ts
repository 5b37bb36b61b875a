import { once } from 'node:events';
import { Readable } from 'node:stream';
import { Worker } from 'node:worker_threads';
import { type Database, openDatabase, pragma } from './connection.js';
import type { Commit } from './file-format.js';
import type { StateFile } from './state-file.js';

/**
 * Returns a backup of the state file, with every commit so far, as a stream. Another thread reads the file, so sessions
 * and commits go on. It reads into memory, so it works on a full disk, and destroying the stream frees that memory.
 */
export async function backUp(state: StateFile): Promise<Readable> {
  const reader = openDatabase(state.path, { readOnly: true });
  try {
    const thread = new Worker(new URL('./backup-thread.js', import.meta.url), {
      workerData: holdLastCommit(reader, state),
      stdout: true,
    });
    const [size] = await once(thread, 'message');
    const bytes = Readable.from(exactly(size, thread.stdout), { objectMode: false });
    thread.on('error', (error: Error) => bytes.destroy(error));
    return bytes.on('close', () => void thread.terminate());
  } finally {
    reader.close();
  }
}

/**
 * Pins the last commit, and returns where its pages are. The binding cannot serialise a database, so the pages are read
 * from the files. Until `reader` is closed, SQLite copies no later commit into the main file, and keeps the log's
 * frames unless the main file has them all already: https://sqlite.org/walformat.html. This function runs on the thread
 * that writes, so no commit comes between its steps.
 */
export function holdLastCommit(reader: Database, { database, descriptor }: StateFile): Commit {
  reader.exec('BEGIN');
  const pages = pragma<number>(reader, 'page_count');
  const { log, checkpointed } = database.prepare('PRAGMA state.wal_checkpoint(NOOP)').get();
  return {
    // SQLite gives the path with symbolic links resolved, which matters because the log lies beside the real file.
    path: database.location('state') as string,
    descriptor,
    pageSize: pragma(reader, 'page_size'),
    pages,
    frames: checkpointed === log ? 0 : log,
  };
}

async function* exactly(size: number, chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let seen = 0;
  for await (const chunk of chunks) {
    seen += chunk.length;
    yield chunk;
  }
  if (seen !== size) throw new Error(`the backup ended after ${seen} of ${size} bytes`);
}
