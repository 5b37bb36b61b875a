// This worker thread reads the state file as of one commit, posts its size, and writes its bytes to standard output.
import { once } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { openDatabase } from './connection.js';
import { imageOf } from './file-format.js';
import { isSound } from './state-file.js';

const SLICE_BYTES = 256 * 1024;

const database = openDatabase(workerData.path, { readOnly: true });
try {
  // A damaged file is not backed up, because its backup might overwrite a good one.
  if (!isSound(database)) throw new Error('it fails the integrity check');
} finally {
  database.close();
}

const image = imageOf(workerData);
parentPort?.postMessage(image.length);
for (let at = 0; at < image.length; at += SLICE_BYTES) {
  // Each slice is copied, because sending a view to the main thread would copy the whole image with it.
  if (!process.stdout.write(Buffer.from(image.subarray(at, at + SLICE_BYTES))))
    await once(process.stdout, 'drain');
}
