import { randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  lstatSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { causeOf, codeOf } from '../../system/errors.js';
import type { ControlClient } from '../client.js';
import { Failure } from '../program.js';

/** The file appears whole and synced, or not at all. Returns its size. */
export async function writeBackup(client: ControlClient, file: string, mayReplace: boolean): Promise<number> {
  /** Tells this side's errors from the connection's. */
  const local = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw new Failure(`cannot write ${file}: ${causeOf(error)}`);
    }
  };
  local(() => checkTarget(file, mayReplace));
  const draft = `${file}.${randomBytes(4).toString('hex')}.part`;
  // A lease's ID is all that it takes to release the lease.
  const output = local(() => openSync(draft, 'wx', 0o600));
  try {
    await client.backup(async (bytes) => {
      for await (const chunk of bytes) local(() => writeFileSync(output, chunk));
    });
    return local(() => {
      fsyncSync(output);
      publish(draft, file, mayReplace);
      return statSync(file).size;
    });
  } finally {
    closeSync(output);
    rmSync(draft, { force: true });
  }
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
