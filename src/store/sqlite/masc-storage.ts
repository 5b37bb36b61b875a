import { identifier } from '../../address/identifier.js';
import { formatPrefix, parsePrefix } from '../../address/text.js';
import type { Demand, Purpose } from '../../masc/settings.js';
import { Rival, type Snapshot, type Storage, type StoredClaim } from '../../masc/storage.js';
import { ClaimType, Role } from '../../masc/wire/claim.js';
import { Standing } from '../../masc/wire/extension.js';
import { type Database, inTransaction } from './connection.js';
import { loadHeard, prepareSaveHeard } from './heard-claims.js';

/** Format 1 has only `leaf`. */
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

/** Without `addresses`, it asks for exactly `prefix`. */
interface DemandRow {
  prefix: string;
  addresses: number | null;
  purpose: Purpose;
  dropped: number;
}

/** A node's snapshot as rows that an operator can read with sqlite3. Each save is one transaction. */
export function mascStorage(database: Database): Storage {
  const addSnapshot = database.prepare('INSERT INTO snapshot VALUES (?, ?, ?, ?, ?)');
  const addClaim = database.prepare(
    `INSERT INTO claims VALUES (@prefix, @type, @role, @deprecated, @timestamp, @lifetime, @holdtime,
       @domain, @node, @parent, @confirmed)`,
  );
  const addDemand = database.prepare('INSERT INTO demand VALUES (@prefix, @addresses, @purpose, @dropped)');
  const addKept = database.prepare('INSERT INTO kept_clashes VALUES (?, ?)');

  return {
    load: () => loadSnapshot(database),
    loadHeard: () => loadHeard(database),
    saveHeard: prepareSaveHeard(database),
    save: (snapshot) =>
      inTransaction(database, () => {
        database.exec(
          'DELETE FROM snapshot; DELETE FROM claims; DELETE FROM demand; DELETE FROM kept_clashes',
        );
        const { leaf, clock, rival = 0, relearntAt = null, confirmed = [] } = snapshot;
        addSnapshot.run(Number(leaf), clock?.time ?? null, clock?.standing ?? null, rival, relearntAt);
        for (const claim of snapshot.claims) addClaim.run({ ...claimRow(claim), confirmed: 0 });
        for (const claim of confirmed) addClaim.run({ ...claimRow(claim), confirmed: 1 });
        for (const demand of snapshot.demand) addDemand.run(demandRow(demand, false));
        for (const demand of snapshot.dropped) addDemand.run(demandRow(demand, true));
        for (const kept of snapshot.kept) addKept.run(formatPrefix(kept), String(kept.domain));
      }),
  };
}

/** It reads every format, so that a file can be checked before it is migrated. It throws at a damaged record. */
export function loadSnapshot(database: Database): Snapshot | undefined {
  const rowsOf = <Row>(table: string): Row[] =>
    database.prepare(`SELECT * FROM ${table} ORDER BY rowid`).all();
  const [saved] = rowsOf<SnapshotRow>('snapshot');
  const rows = rowsOf<ClaimRow & { confirmed?: number }>('claims');
  const claimsWith = (flag: number): StoredClaim[] =>
    rows.flatMap(({ confirmed = 0, ...row }) => (oneOf([0, 1], confirmed) === flag ? claimOf(row) : []));
  const [claims, confirmed] = [claimsWith(0), claimsWith(1)];
  const demand = rowsOf<DemandRow>('demand');
  if (!saved && claims.length + demand.length > 0) throw new Error('the snapshot has lost its row');
  if (!saved) return undefined;
  const { leaf, clock = null, standing, unsure, relearnt = null } = saved;
  return {
    claims,
    demand: demand.filter((row) => !row.dropped).map(demandOf),
    dropped: demand.filter((row) => row.dropped).map(demandOf),
    kept: rowsOf<{ prefix: string; domain: string }>('kept_clashes').map((row) => ({
      ...parsePrefix(row.prefix),
      domain: identifier(BigInt(row.domain)),
    })),
    leaf: Boolean(leaf),
    ...(confirmed.length > 0 && { confirmed }),
    ...(relearnt !== null && { relearntAt: relearnt }),
    ...(clock !== null && { clock: { time: clock, standing: oneOf(Object.values(Standing), standing) } }),
    ...(Boolean(unsure) && { rival: oneOf(Object.values(Rival), unsure) }),
  };
}

function oneOf<Value>(values: readonly Value[], value: unknown): Value {
  if (!values.includes(value as Value)) throw new Error(`${value} is not one of ${values.join(', ')}`);
  return value as Value;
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
    domain: identifier(BigInt(domain)),
    node: identifier(BigInt(node)),
    parent: identifier(BigInt(parent)),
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
