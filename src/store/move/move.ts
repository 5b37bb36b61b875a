// Moves the leases between a state file and PostgreSQL: it copies them, reads them back, compares, and only then clears
// the source. Until the source is clear, the marker file keeps this server from starting, and a database that leases
// have been moved out of is marked as closed, which keeps the other servers from using it.
import { createHash, randomUUID } from 'node:crypto';
import { dirname } from 'node:path';
import type { Address } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { formatAddress } from '../../address/text.js';
import { andMore } from '../../address/words.js';
import type { Lease } from '../../leases/lease.js';
import { isInShare } from '../../leases/pool/share.js';
import type { Share } from '../../leases/settings.js';
import { Connection, type Query } from '../postgres/connection.js';
import { prepareSchema } from '../postgres/schema.js';
import { targetOf } from '../postgres/target.js';
import * as postgres from '../postgres/transfer.js';
import type { StateFile } from '../sqlite/state-file.js';
import { readContents, replaceContents, type StoreContents } from '../sqlite/transfer.js';
import { readMarker, removeMarkers, writeMarker } from './marker.js';
import { combine, expiryOf, firstDifference, leaseKey, type MergePlan, reconcile } from './reconcile.js';

const NOTHING: StoreContents = { leases: [], freed: [], history: [] };

export interface Move {
  readonly state: StateFile;
  readonly url: string;
  readonly domain: Identifier;
  /** This server's node ID, as people write it. */
  readonly node: string;
  /** `onStep` is called before each step of the move, so that progress can be shown. */
  readonly onStep: (
    step: 'reading' | 'copying' | 'verifying' | 'committing' | 'clearing' | 'finishing',
  ) => void;
}

interface Moved {
  readonly leases: number;
  readonly entries: number;
  /** `left` counts the leases that stay in the source, because they are in other servers' shares. */
  readonly left: number;
  /** The nodes that must move their leases to the database before it can be used. */
  readonly awaited: readonly string[];
}

/** The refusal of a move that would not be safe. `lines` name each lease that is in the way. */
export class MoveError extends Error {
  constructor(
    message: string,
    readonly lines: readonly string[] = [],
  ) {
    super(message);
  }
}

export async function moveToPostgres(move: Move): Promise<Moved> {
  const { state, domain, node, onStep } = move;
  const folder = dirname(state.path);
  onStep('reading');
  const source = readContents(state.database);
  const marker = readMarker(folder, 'postgresql') ?? randomUUID();
  const receipt = receiptOf(marker, source);
  const awaited = await connected(move, async (query) => {
    await prepareSchema(query, domain);
    const { closedBy, moves, time } = await postgres.beginMove(query, domain);
    // This move's receipt (see `receiptOf`) in the database shows that an earlier run copied these leases. They must
    // not be copied again, because other servers may have renewed or released them since.
    if (!moves.includes(receipt)) {
      const target = await postgres.readContents(query);
      const plan = merge(source, target, time, ['state.db', 'PostgreSQL']);
      onStep('copying');
      const endings = plan.ending.map((before) => ({ before, after: undefined, audit: expiryOf(before) }));
      await postgres.addContents(query, endings, plan.lacking);
      onStep('verifying');
      verify(await postgres.readContents(query), target, plan);
    }
    // A repeated move writes and commits too, since only a commit that was answered is known to be durable.
    await postgres.open(query, node, receipt);
    writeMarker(folder, 'postgresql', marker);
    onStep('committing');
    await query('COMMIT');
    return closedBy.filter((other) => other !== node);
  });
  onStep('clearing');
  replaceContents(state.database, NOTHING);
  onStep('finishing');
  removeMarkers(folder);
  return { leases: source.leases.length, entries: source.history.length, left: 0, awaited };
}

/**
 * Moves the leases of this server's share from PostgreSQL to its state file, and closes the database to all servers.
 */
export async function moveToSqlite(move: Move, share: Share): Promise<Moved> {
  const { state, domain, node, onStep } = move;
  const folder = dirname(state.path);
  onStep('reading');
  const target = readContents(state.database);
  const moved = await connected(move, async (query) => {
    if (!(await postgres.hasTables(query)))
      throw new MoveError('mascd has never used that database; check its URL');
    const others = await postgres.otherServers(query);
    if (others.length > 0)
      throw new MoveError(
        `another mascd is using the database (from ${others.join(', ')}); stop every server that shares it, and run this again`,
      );
    await prepareSchema(query, domain);
    for (;;) {
      const { closedBy, time } = await postgres.beginMove(query, domain);
      const source = await postgres.readContents(query, (address) => isInShare(address, share));
      refuseStraddlers(source.leases.concat(source.others), share);
      const plan = merge(source, target, time, ['PostgreSQL', 'state.db']);
      writeMarker(folder, 'sqlite', '');
      await postgres.close(query, node);
      // The database must be durably closed before a second copy of the leases exists, so that is committed on its own
      // first.
      if (!closedBy.includes(node)) {
        await query('COMMIT');
        continue;
      }
      onStep('copying');
      replaceContents(state.database, combine(target, plan));
      onStep('verifying');
      verify(readContents(state.database), target, plan);
      onStep('clearing');
      await source.remove();
      onStep('committing');
      await query('COMMIT');
      return {
        leases: source.leases.length,
        entries: source.history.length,
        left: source.others.length,
        awaited: [],
      };
    }
  });
  onStep('finishing');
  removeMarkers(folder);
  return moved;
}

/**
 * Runs `work` on a new connection. An error that no query caused is passed on unchanged, and not blamed on the
 * database.
 */
async function connected<T>({ url }: Move, work: (query: Query) => Promise<T>): Promise<T> {
  const connection = new Connection(targetOf(url), async () => {});
  let failed: unknown;
  let own: unknown;
  try {
    return await connection.use((query) => {
      const watched: Query = (text, values) =>
        query<never>(text, values).catch((error) => {
          failed = error;
          throw error;
        });
      return work(watched).catch((error) => {
        if (error !== failed) own = error;
        throw error;
      });
    });
  } catch (error) {
    throw own ?? error;
  } finally {
    await connection.close();
  }
}

/**
 * Plans the merge, and throws if leases collide. A lease counts as expired only if both our clock and the database's
 * have passed its end.
 */
function merge(
  source: StoreContents,
  target: StoreContents,
  time: number,
  [from, to]: [string, string],
): MergePlan {
  const plan = reconcile(source, target, Math.min(time, Date.now() / 1000));
  if (plan.collisions.length === 0) return plan;
  throw new MoveError(
    `leases in ${from} collide with leases in ${to}; release or rename one of each pair, and run this again`,
    plan.collisions.map(
      ({ moving, staying, what }) =>
        `${shown(moving)} in ${from} and ${shown(staying)} in ${to} share ${what}`,
    ),
  );
}

function refuseStraddlers(leases: readonly Lease[], { count }: Share): void {
  if (count === 1) return;
  const shares = Array.from({ length: count }, (_, index) => ({ index, count }));
  const straddlers = leases.filter(
    ({ addresses }) => !shares.some((share) => addresses.every((address) => isInShare(address, share))),
  );
  if (straddlers.length > 0)
    throw new MoveError(
      "no server can take a lease with addresses in several servers' shares; release these, and run this again",
      straddlers.map(shown),
    );
}

function verify(found: StoreContents, target: StoreContents, plan: MergePlan): void {
  const missing = firstDifference(found, target, plan);
  if (missing) throw new MoveError(`the copy differs in ${missing}, so nothing was removed from the source`);
}

/** Returns the receipt of a move: a hash that identifies this move of exactly these leases. */
function receiptOf(marker: string, { leases, history }: StoreContents): string {
  const hash = createHash('sha256').update(`${marker} ${history.length}`);
  for (const lease of leases) hash.update(leaseKey(lease));
  return hash.digest('hex');
}

function shown({ id, name, addresses }: Lease): string {
  return `${name === undefined ? id : JSON.stringify(name)} (${formatAddress(addresses[0] as Address)}${andMore(addresses.length)})`;
}
