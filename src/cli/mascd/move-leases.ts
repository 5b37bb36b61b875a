import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { formatNode } from '../../address/text.js';
import { count } from '../../address/words.js';
import { loadConfig } from '../../config/load.js';
import { openState } from '../../daemon/services/state/open.js';
import { Role } from '../../masc/wire/claim.js';
import { type Destination, unfinishedMove } from '../../store/move/marker.js';
import { type Move, MoveError, moveToPostgres, moveToSqlite } from '../../store/move/move.js';
import { targetOf } from '../../store/postgres/target.js';
import { printError } from '../faults.js';
import { BAD_USAGE, Failure } from '../program.js';

export async function moveLeases(file: string, to: Destination, from: string | undefined): Promise<void> {
  const { leases, masc, stateDir } = loadConfig(file);
  const url = urlOf(file, to, from, leases.database);
  if (
    to === 'sqlite' &&
    masc.peers.some(({ localRole }) => localRole === Role.INTERNAL) &&
    leases.share.count === 1
  )
    throw new Failure(
      `this domain has several nodes; in ${file}, put leases.shares in the place of leases.database, and give the URL with --from`,
      BAD_USAGE,
    );
  // A new state.db may be created only by the owner of the state folder, because the daemon could not open a
  // file that another user had created.
  const isNew = !existsSync(join(stateDir, 'state.db'));
  if (isNew && statSync(stateDir, { throwIfNoEntry: false })?.uid !== process.getuid?.())
    throw new Failure(
      `${stateDir} has no state.db; check state-dir, or run this as the user who owns that folder`,
    );

  const onStep: Move['onStep'] = (step) => {
    if (['reading', 'copying', 'verifying', 'clearing'].includes(step) && process.stderr.isTTY)
      console.error(`${step}...`);
  };
  let state: Move['state'] | undefined;
  try {
    state = openState(stateDir, masc.domain);
    const move = { state, url, domain: masc.domain, node: formatNode(masc.node), onStep };
    const moved = await (to === 'sqlite' ? moveToSqlite(move, leases.share) : moveToPostgres(move));
    const places = [state.path, 'PostgreSQL'];
    if (to === 'sqlite') places.reverse();
    const what = `${count(moved.leases, 'lease')} and ${count(moved.entries, 'history entry', 'history entries')}`;
    console.log(`Moved ${what} from ${places.join(' to ')}.`);
    if (to === 'sqlite') console.log('The database is closed: no server can lease from it.');
    if (moved.left > 0)
      console.log(
        `It still has ${count(moved.left, 'lease')} of other shares. Run this on each other server before you start that one.`,
      );
    if (moved.awaited.length > 0)
      console.log(`The database stays closed until you run this on node ${moved.awaited.join(' and ')} too.`);
    const isConfigured = to === 'postgresql' || leases.database === undefined;
    console.log(
      isConfigured ? 'You can start mascd.' : `Remove leases.database from ${file}, then start mascd.`,
    );
  } catch (error) {
    if (error instanceof MoveError) for (const line of error.lines) printError(line);
    const outcome = unfinishedMove(stateDir)
      ? 'No lease is lost, but mascd will not start until this command has finished'
      : 'Nothing was moved';
    throw new Failure(`${(error as Error).message}. ${outcome}.`);
  } finally {
    state?.close();
  }
}

/**
 * Returns the URL of the PostgreSQL database for the move. Leases may move only into the database that the
 * config names, because the daemon would otherwise start without them.
 */
function urlOf(file: string, to: Destination, from?: string, configured?: string): string {
  const misuse = (message: string): Failure => new Failure(message, BAD_USAGE);
  if (to === 'postgresql' && from !== undefined)
    throw misuse('--from goes with "--to sqlite"; leases move to the leases.database of the config');
  const url = from ?? configured;
  if (url === undefined)
    throw misuse(
      `${file} has no leases.database; ${to === 'sqlite' ? 'give the URL with --from' : 'add it first'}`,
    );
  try {
    targetOf(url);
  } catch (error) {
    throw misuse(`--from: ${(error as Error).message}`);
  }
  return url;
}
