import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  lstatSync,
  openSync,
  renameSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../../system/errors.js';
import type { ControlClient } from '../client.js';
import { writeWhole, writing } from './whole-file.js';

/** Returns the file's size. */
export async function writeBackup(client: ControlClient, file: string, mayReplace: boolean): Promise<number> {
  writing(file, () => checkTarget(file, mayReplace));
  await writeWhole(
    // Only for its owner, since a lease's ID is all that it takes to release the lease.
    { file, name: file, mode: 0o600, publish: (draft) => publish(draft, file, mayReplace) },
    (write) => client.backup(write),
  );
  return writing(file, () => statSync(file).size);
}

function checkTarget(file: string, mayReplace: boolean): void {
  const found = lstatSync(file, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isFile()) throw new Error('it is not a plain file; choose another name');
  // A daemon would go on writing to the file that was replaced, and lose it all when it stops.
  if (existsSync(`${file}-wal`)) throw new Error('it is a database in use; choose another name');
  if (!mayReplace) throw new Error('it exists; choose another name, or add --force');
}

function publish(draft: string, file: string, mayReplace: boolean): void {
  try {
    // Unlike a rename, a link fails if the name was taken meanwhile.
    (mayReplace ? renameSync : linkSync)(draft, file);
  } catch (error) {
    // Some file systems have no links.
    if (codeOf(error) === 'EEXIST' || mayReplace) throw error;
    checkTarget(file, false);
    renameSync(draft, file);
  }
  const folder = openSync(dirname(file), 'r');
  fsyncSync(folder);
  closeSync(folder);
}
