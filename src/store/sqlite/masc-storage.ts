import { formatPrefix, parsePrefix } from '../../address/text.js';
import type { Demand, Purpose } from '../../masc/settings.js';
import { type Amnesia, Rival, type Snapshot, type Storage, type StoredClaim } from '../../masc/storage.js';
import { ClaimType, Role } from '../../masc/wire/claim.js';
import { Standing } from '../../masc/wire/extension.js';
import { identifierIn, itemsIn, oneOf, prefixesIn, prefixesText } from './columns.js';
import { type Database, inTransaction } from './connection.js';
import { loadHeard, prepareSaveHeard } from './heard-claims.js';
import { loadLapses, prepareSaveLapses } from './lapse-records.js';
import { formatOf } from './schema.js';

const ORIGINS = ['backup', 'format 1'] as const;
/**
 * A state file with no saved MASC state loads as this empty snapshot if it was restored from a backup or migrated from
 * format 1, so that the node still learns where the file came from.
 */
const EMPTY: Snapshot = { claims: [], demand: [], dropped: [], kept: [], leaf: true };

/** The row of the table `snapshot`. In format 1 it has only the column `leaf`. */
interface SnapshotRow {
  leaf: number;
  clock?: number | null;
  standing?: number | null;
  unsure?: number;
  relearnt?: number | null;
}

interface ClaimRow extends Pick<StoredClaim, 'type' | 'role' | 'timestamp' | 'lifetime' | 'holdtime'> {
  prefix: string;
  deprecated: number;
  domain: string;
  node: string;
  parent: string;
}

/**
 * A row of the table `demand`. It asks for `addresses` within `prefix`, or for exactly `prefix` if `addresses` is null.
 */
interface DemandRow {
  prefix: string;
  addresses: number | null;
  purpose: Purpose;
  dropped: number;
}

interface AmnesiaRow {
  unheard: string;
  fresh: string | null;
}

/** Stores a MASC node's snapshot as rows that an operator can read with sqlite3. Each save is one transaction. */
export function mascStorage(database: Database): Storage {
  const addSnapshot = database.prepare('INSERT INTO snapshot VALUES (?, ?, ?, ?, ?)');
  const addClaim = database.prepare(
    `INSERT INTO claims VALUES (@prefix, @type, @role, @deprecated, @timestamp, @lifetime, @holdtime,
       @domain, @node, @parent, @confirmed)`,
  );
  const addDemand = database.prepare('INSERT INTO demand VALUES (@prefix, @addresses, @purpose, @dropped)');
  const addKept = database.prepare('INSERT INTO kept_clashes VALUES (?, ?)');
  const addAmnesia = database.prepare('INSERT INTO amnesia VALUES (?, ?)');
  const addJump = database.prepare('INSERT INTO unproven_jump VALUES (@leaseMove, @remaining)');
  const saveLapses = prepareSaveLapses(database);
  /**
   * `stored` is the snapshot last loaded or saved. The tables of lapse-records.ts are rewritten only if a new
   * snapshot's `lapseRecords` is another object than this one's.
   */
  let stored: Snapshot | undefined;

  return {
    load() {
      stored = loadSnapshot(database);
      return stored;
    },
    loadHeard: () => loadHeard(database),
    saveHeard: prepareSaveHeard(database),
    save(snapshot) {
      inTransaction(database, () => {
        database.exec(
          'DELETE FROM snapshot; DELETE FROM claims; DELETE FROM demand; DELETE FROM kept_clashes',
        );
        // These tables are nearly always empty, and a DELETE without a condition would still write their pages to the
        // write-ahead log.
        database.exec(
          'DELETE FROM amnesia WHERE rowid > 0; DELETE FROM origin WHERE rowid > 0; DELETE FROM unproven_jump WHERE rowid > 0',
        );
        const { leaf, clock, rival = 0, relearntAt = null, confirmed = [], amnesia, lapseRecords } = snapshot;
        addSnapshot.run(Number(leaf), clock?.time ?? null, clock?.standing ?? null, rival, relearntAt);
        if (clock?.unproven) addJump.run({ ...clock.unproven });
        for (const claim of snapshot.claims) addClaim.run({ ...claimRow(claim), confirmed: 0 });
        for (const claim of confirmed) addClaim.run({ ...claimRow(claim), confirmed: 1 });
        for (const demand of snapshot.demand) addDemand.run(demandRow(demand, false));
        for (const demand of snapshot.dropped) addDemand.run(demandRow(demand, true));
        for (const kept of snapshot.kept) addKept.run(formatPrefix(kept), String(kept.domain));
        if (amnesia)
          addAmnesia.run(amnesia.unheard.join(' '), amnesia.fresh ? prefixesText(amnesia.fresh) : null);
        if (!stored || lapseRecords !== stored.lapseRecords) saveLapses(lapseRecords);
      });
      stored = snapshot;
    },
  };
}

/**
 * Loads the snapshot from a file of any format, so that a file can be checked before it is migrated. It throws at a
 * damaged record.
 */
export function loadSnapshot(database: Database): Snapshot | undefined {
  const rowsOf = <Row>(table: string): Row[] =>
    database.prepare(`SELECT * FROM ${table} ORDER BY rowid`).all();
  const [saved] = rowsOf<SnapshotRow>('snapshot');
  const rows = rowsOf<ClaimRow & { confirmed?: number }>('claims');
  const claimsWith = (flag: number): StoredClaim[] =>
    rows.flatMap(({ confirmed = 0, ...row }) => (oneOf([0, 1], confirmed) === flag ? claimOf(row) : []));
  const [claims, confirmed] = [claimsWith(0), claimsWith(1)];
  const demand = rowsOf<DemandRow>('demand');
  const isFormat4 = formatOf(database) >= 4;
  const lapseRecords = isFormat4 ? loadLapses(database) : undefined;
  const [amnesia] = isFormat4 ? rowsOf<AmnesiaRow>('amnesia').map(amnesiaOf) : [];
  const [origin] = isFormat4
    ? rowsOf<{ kind: string }>('origin').map(({ kind }) => oneOf(ORIGINS, kind))
    : [];
  const [jump] = isFormat4 ? rowsOf<{ lease_move: number; remaining: number }>('unproven_jump') : [];
  const unproven = jump && { unproven: { leaseMove: jump.lease_move, remaining: jump.remaining } };
  if (!saved && (claims.length + demand.length > 0 || lapseRecords || amnesia))
    throw new Error('the table snapshot is empty, although other tables have records');
  if (!saved) return origin && { ...EMPTY, origin };
  const { leaf, clock = null, standing, unsure, relearnt = null } = saved;
  return {
    claims,
    demand: demand.filter((row) => !row.dropped).map(demandOf),
    dropped: demand.filter((row) => row.dropped).map(demandOf),
    kept: rowsOf<{ prefix: string; domain: string }>('kept_clashes').map((row) => ({
      ...parsePrefix(row.prefix),
      domain: identifierIn(row.domain),
    })),
    leaf: Boolean(leaf),
    ...(confirmed.length > 0 && { confirmed }),
    ...(relearnt !== null && { relearntAt: relearnt }),
    ...(clock !== null && {
      clock: { time: clock, standing: oneOf(Object.values(Standing), standing), ...unproven },
    }),
    ...(Boolean(unsure) && { rival: oneOf(Object.values(Rival), unsure) }),
    ...(lapseRecords && { lapseRecords }),
    ...(amnesia && { amnesia }),
    ...(origin && { origin }),
  };
}

function amnesiaOf({ unheard, fresh }: AmnesiaRow): Amnesia {
  return { unheard: itemsIn(unheard).map(identifierIn), ...(fresh !== null && { fresh: prefixesIn(fresh) }) };
}

function claimRow(claim: StoredClaim): ClaimRow {
  const { type, role, timestamp, lifetime, holdtime } = claim;
  return {
    prefix: formatPrefix(claim),
    type,
    role,
    deprecated: Number(claim.deprecated),
    timestamp,
    lifetime,
    holdtime,
    domain: String(claim.domain),
    node: String(claim.node),
    parent: String(claim.parent),
  };
}

function claimOf({ prefix, deprecated, domain, node, parent, ...same }: ClaimRow): StoredClaim {
  return {
    ...parsePrefix(prefix),
    ...same,
    type: oneOf(Object.values(ClaimType), same.type),
    role: oneOf(Object.values(Role), same.role),
    deprecated: Boolean(deprecated),
    domain: identifierIn(domain),
    node: identifierIn(node),
    parent: identifierIn(parent),
  };
}

function demandRow(demand: Demand, dropped: boolean): DemandRow {
  const exact = 'prefix' in demand;
  return {
    prefix: formatPrefix(exact ? demand.prefix : demand.within),
    addresses: exact ? null : demand.addresses,
    purpose: demand.purpose,
    dropped: Number(dropped),
  };
}

function demandOf({ prefix, addresses, ...row }: DemandRow): Demand {
  const purpose = oneOf<Purpose>(['local', 'children'], row.purpose);
  const range = parsePrefix(prefix);
  return addresses === null ? { prefix: range, purpose } : { addresses, within: range, purpose };
}
