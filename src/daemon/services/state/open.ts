import { accessSync, constants, mkdirSync } from 'node:fs';
import type { Identifier } from '../../../address/identifier.js';
import { loadSqlite, SQLITE_PACKAGE } from '../../../store/sqlite/connection.js';
import { openStateFile, StateError, type StateFile } from '../../../store/sqlite/state-file.js';
import { causeOf, codeOf, StartError } from '../../../system/errors.js';
import { unloadable } from '../../../system/native.js';

/** Makes the state folder if need be, and opens the database in it. */
export function openState(folder: string, domain: Identifier): StateFile {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o750 });
    accessSync(folder, constants.W_OK);
    return openStateFile(folder, domain);
  } catch (error) {
    if (error instanceof StateError) throw new StartError(error.message);
    const advice =
      codeOf(error) === 'ENOSPC' ? 'free some space' : 'set state-dir to a folder that this user may write';
    throw new StartError(`cannot write to the state folder ${folder}: ${causeOf(error)}; ${advice}`);
  }
}

export function requireSqlite(): void {
  try {
    loadSqlite();
  } catch (error) {
    throw unloadable(`SQLite (${SQLITE_PACKAGE})`, error);
  }
}
