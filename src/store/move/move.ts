// Moves the leases between a state file and PostgreSQL: copy, read back, compare, and only then clear the source.
// Until the source is clear, the marker keeps this server from starting, and a closed database keeps the others out.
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
import { type Holdings, readHoldings, replaceHoldings } from '../sqlite/transfer.js';
import { readMarker, removeMarkers, writeMarker } from './marker.js';
import { combine, expiryOf, leaseKey, type Merger, reconcile, shortfall } from './reconcile.js';

const NOTHING: Holdings = { leases: [], freed: [], history: [] };

export interface Move {
  readonly state: StateFile;
  readonly url: string;
  readonly domain: Identifier;
  /** This server's node ID, as people write it. */
  readonly node: string;
  /** Hears of each step that is about to begin. */
  readonly onStep: (
    step: 'reading' | 'copying' | 'verifying' | 'committing' | 'clearing' | 'finishing',
  ) => void;
}

interface Moved {
  readonly leases: number;
  readonly entries: number;
  /** Leases of other servers' shares that the source still has. */
  readonly left: number;
  /** The nodes that must move their leases to the database before it can be used. */
  readonly awaited: readonly string[];
}

/** The move would not be safe. `lines` name each lease that is in the way. */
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
  const source = readHoldings(state.database);
  const marker = readMarker(folder, 'postgresql') ?? randomUUID();
  const receipt = receiptOf(marker, source);
  const awaited = await connected(move, async (query) => {
    await prepareSchema(query, domain);
    const { closedBy, moves, time } = await postgres.takeTurn(query, domain);
    // Other servers may have renewed or released them since, so what was copied once is never copied again.
    if (!moves.includes(receipt)) {
      const target = await postgres.readHoldings(query);
      const merger = merge(source, target, time, ['state.db', 'PostgreSQL']);
      onStep('copying');
      const endings = merger.ending.map((before) => ({ before, after: undefined, deed: expiryOf(before) }));
      await postgres.addHoldings(query, endings, merger.lacking);
      onStep('verifying');
      verify(await postgres.readHoldings(query), target, merger);
    }
    // On a repeat too, since only a commit that is answered is known to be durable.
    await postgres.open(query, node, receipt);
    writeMarker(folder, 'postgresql', marker);
    onStep('committing');
    await query('COMMIT');
    return closedBy.filter((other) => other !== node);
  });
  onStep('clearing');
  replaceHoldings(state.database, NOTHING);
  onStep('finishing');
  removeMarkers(folder);
  return { leases: source.leases.length, entries: source.history.length, left: 0, awaited };
}

/** It takes the leases of this server's share, and closes the database to all servers. */
export async function moveToSqlite(move: Move, share: Share): Promise<Moved> {
  const { state, domain, node, onStep } = move;
  const folder = dirname(state.path);
  onStep('reading');
  const target = readHoldings(state.database);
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
      const { closedBy, time } = await postgres.takeTurn(query, domain);
      const source = await postgres.readHoldings(query, (address) => isInShare(address, share));
      refuseStraddlers(source.leases.concat(source.others), share);
      const merger = merge(source, target, time, ['PostgreSQL', 'state.db']);
      writeMarker(folder, 'sqlite', '');
      await postgres.close(query, node);
      // The closing must be durable before a second copy exists.
      if (!closedBy.includes(node)) {
        await query('COMMIT');
        continue;
      }
      onStep('copying');
      replaceHoldings(state.database, combine(target, merger));
      onStep('verifying');
      verify(readHoldings(state.database), target, merger);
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

/** An error from anything but a query keeps its own words, where the connection would blame the database. */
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

/** A lease's time is up only if both clocks say so. */
function merge(source: Holdings, target: Holdings, time: number, [from, to]: [string, string]): Merger {
  const merger = reconcile(source, target, Math.min(time, Date.now() / 1000));
  if (merger.collisions.length === 0) return merger;
  throw new MoveError(
    `leases in ${from} collide with leases in ${to}; release or rename one of each pair, and run this again`,
    merger.collisions.map(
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

function verify(found: Holdings, target: Holdings, merger: Merger): void {
  const missing = shortfall(found, target, merger);
  if (missing) throw new MoveError(`the copy differs in ${missing}, so the source was left as it is`);
}

/** It stands for this move of these very leases. */
function receiptOf(marker: string, { leases, history }: Holdings): string {
  const hash = createHash('sha256').update(`${marker} ${history.length}`);
  for (const lease of leases) hash.update(leaseKey(lease));
  return hash.digest('hex');
}

function shown({ id, name, addresses }: Lease): string {
  return `${name === undefined ? id : JSON.stringify(name)} (${formatAddress(addresses[0] as Address)}${andMore(addresses.length)})`;
}
