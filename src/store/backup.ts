import { once } from 'node:events';
import { Readable } from 'node:stream';
import { Worker } from 'node:worker_threads';
import type { StateFile } from './state-file.js';

/**
 * The bytes of a state file that holds every commit so far. Another thread reads them, so sessions and commits
 * go on; and it reads them into memory, so it works on a full disk. Destroying the stream frees that memory.
 */
export async function backUp({ database }: StateFile): Promise<Readable> {
  const thread = new Worker(new URL('./backup-thread.js', import.meta.url), {
    workerData: database.name,
    stdout: true,
  });
  const [size] = await once(thread, 'message');
  const bytes = Readable.from(exactly(size, thread.stdout), { objectMode: false });
  thread.on('error', (error: Error) => bytes.destroy(error));
  return bytes.on('close', () => void thread.terminate());
}

async function* exactly(size: number, chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let seen = 0;
  for await (const chunk of chunks) {
    seen += chunk.length;
    yield chunk;
  }
  if (seen !== size) throw new Error(`the backup ended after ${seen} of ${size} bytes`);
}
