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

/** Saves a backup of the daemon's state to `file`, and returns the file's size in bytes. */
export async function writeBackup(client: ControlClient, file: string, mayReplace: boolean): Promise<number> {
  writing(file, () => checkTarget(file, mayReplace));
  await writeWhole(
    // Only the owner may read a backup, because it has the leases' IDs, and an ID is enough to release a
    // lease.
    { file, name: file, mode: 0o600, publish: (draft) => publish(draft, file, mayReplace) },
    (write) => client.backup(write),
  );
  return writing(file, () => statSync(file).size);
}

function checkTarget(file: string, mayReplace: boolean): void {
  const found = lstatSync(file, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isFile()) throw new Error('it is not a plain file; choose another name');
  // A database with a write-ahead log may be open in a daemon. If it were replaced, the daemon would go on
  // writing to the deleted file, and lose those writes when it stops.
  if (existsSync(`${file}-wal`)) throw new Error('it is a database in use; choose another name');
  if (!mayReplace) throw new Error('it exists; choose another name, or add --force');
}

function publish(draft: string, file: string, mayReplace: boolean): void {
  try {
    // Without --force the backup gets its name by a hard link, which, unlike a rename, fails if another file
    // has taken that name meanwhile.
    (mayReplace ? renameSync : linkSync)(draft, file);
  } catch (error) {
    // Some file systems have no hard links, so any other failure of the link falls back to a check and a
    // rename.
    if (codeOf(error) === 'EEXIST' || mayReplace) throw error;
    checkTarget(file, false);
    renameSync(draft, file);
  }
  const folder = openSync(dirname(file), 'r');
  fsyncSync(folder);
  closeSync(folder);
}
