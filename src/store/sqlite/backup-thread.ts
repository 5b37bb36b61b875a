// Reads the state file as of one commit, tells its size, and writes it to the thread's standard output.
import { once } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { openDatabase } from './connection.js';
import { imageOf } from './file-format.js';
import { isSound } from './state-file.js';

const SLICE_BYTES = 256 * 1024;

const database = openDatabase(workerData.path, { readOnly: true });
try {
  // Not worth keeping, and it might take the place of a good one.
  if (!isSound(database)) throw new Error('it fails the integrity check');
} finally {
  database.close();
}

const image = imageOf(workerData);
parentPort?.postMessage(image.length);
for (let at = 0; at < image.length; at += SLICE_BYTES) {
  // A copy, as a view would take the whole image along.
  if (!process.stdout.write(Buffer.from(image.subarray(at, at + SLICE_BYTES))))
    await once(process.stdout, 'drain');
}
