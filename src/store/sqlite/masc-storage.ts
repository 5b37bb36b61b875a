import { identifier } from '../../address/identifier.js';
import { formatPrefix, parsePrefix } from '../../address/text.js';
import type { Demand, Purpose } from '../../masc/settings.js';
import type { Rival, Snapshot, Storage, StoredClaim } from '../../masc/storage.js';
import type { Standing } from '../../masc/wire/extension.js';
import { type Database, inTransaction } from './connection.js';
import { heardClaims } from './heard-claims.js';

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
  const addSnapshot = database.prepare('INSERT INTO snapshot VALUES (?, ?, ?, ?)');
  const addClaim = database.prepare(
    `INSERT INTO claims VALUES (@prefix, @type, @role, @deprecated, @timestamp, @lifetime, @holdtime,
       @domain, @node, @parent)`,
  );
  const addDemand = database.prepare('INSERT INTO demand VALUES (@prefix, @addresses, @purpose, @dropped)');
  const addKept = database.prepare('INSERT INTO kept_clashes VALUES (?, ?)');
  const rowsOf = <Row>(table: string): Row[] =>
    database.prepare(`SELECT * FROM ${table} ORDER BY rowid`).all();

  return {
    ...heardClaims(database),
    load(): Snapshot | undefined {
      const [saved] = rowsOf<{ leaf: number; clock: number | null; standing: Standing; unsure: Rival }>(
        'snapshot',
      );
      if (!saved) return undefined;
      const demand = rowsOf<DemandRow>('demand');
      return {
        claims: rowsOf<ClaimRow>('claims').map(claimOf),
        demand: demand.filter((row) => !row.dropped).map(demandOf),
        dropped: demand.filter((row) => row.dropped).map(demandOf),
        kept: rowsOf<{ prefix: string; domain: string }>('kept_clashes').map((row) => ({
          ...parsePrefix(row.prefix),
          domain: identifier(BigInt(row.domain)),
        })),
        leaf: Boolean(saved.leaf),
        ...(saved.clock !== null && { clock: { time: saved.clock, standing: saved.standing } }),
        ...(saved.unsure > 0 && { rival: saved.unsure }),
      };
    },
    save: (snapshot) =>
      inTransaction(database, () => {
        database.exec(
          'DELETE FROM snapshot; DELETE FROM claims; DELETE FROM demand; DELETE FROM kept_clashes',
        );
        const { leaf, clock, rival = 0 } = snapshot;
        addSnapshot.run(Number(leaf), clock?.time ?? null, clock?.standing ?? null, rival);
        for (const claim of snapshot.claims) addClaim.run(claimRow(claim));
        for (const demand of snapshot.demand) addDemand.run(demandRow(demand, false));
        for (const demand of snapshot.dropped) addDemand.run(demandRow(demand, true));
        for (const kept of snapshot.kept) addKept.run(formatPrefix(kept), String(kept.domain));
      }),
  };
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

function demandOf({ prefix, addresses, purpose }: DemandRow): Demand {
  const range = parsePrefix(prefix);
  return addresses === null ? { prefix: range, purpose } : { addresses, within: range, purpose };
}
