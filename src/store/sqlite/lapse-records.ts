// These tables store lapses (prefixes that ran out before they were given up) and the related records, with which a
// node remembers space that may be in use without a claim.
import { formatPrefix, parsePrefix } from '../../address/text.js';
import type { LapseRecords } from '../../masc/storage.js';
import type { Need } from '../../masc/wire/lapses.js';
import { identifierIn, oneOf, prefixesIn, prefixesText } from './columns.js';
import type { Database } from './connection.js';

const TABLES = ['lapses', 'need_lists', 'needs', 'revocations', 'parent_pools', 'abandoned'];

/** Returns a function that replaces all lapse records. That function must run inside the caller's transaction. */
export function prepareSaveLapses(database: Database): (records: LapseRecords | undefined) => void {
  const addLapse = database.prepare('INSERT INTO lapses VALUES (?, ?, ?, ?, ?, ?)');
  const addList = database.prepare('INSERT INTO need_lists VALUES (?, ?, ?, ?, ?, ?)');
  const addNeed = database.prepare('INSERT INTO needs VALUES (?, ?, ?)');
  const addRevocation = database.prepare('INSERT INTO revocations VALUES (?, ?, ?, ?)');
  const addPools = database.prepare('INSERT INTO parent_pools VALUES (?, ?, ?, ?)');
  const addAbandoned = database.prepare('INSERT INTO abandoned VALUES (?)');
  return (records) => {
    for (const table of TABLES) database.exec(`DELETE FROM ${table}`);
    if (!records) return;
    for (const lapse of records.lapses)
      addLapse.run(
        formatPrefix(lapse),
        `${lapse.parent}`,
        `${lapse.domain}`,
        lapse.timestamp,
        lapse.end,
        Number(lapse.wasPending === true),
      );
    for (const [list, { parent, domain, node, time, isComplete, needs }] of records.needLists.entries()) {
      addList.run(list, `${parent}`, `${domain}`, `${node}`, time, Number(isComplete));
      for (const need of needs) addNeed.run(list, formatPrefix(need), need.timestamp);
    }
    for (const each of records.revocations)
      addRevocation.run(formatPrefix(each), `${each.parent}`, `${each.domain}`, each.time);
    for (const { parent, time, pools, ending } of records.parentPools)
      addPools.run(`${parent}`, time, prefixesText(pools), prefixesText(ending));
    for (const prefix of records.abandoned) addAbandoned.run(formatPrefix(prefix));
  };
}

/**
 * Loads the lapse records, or returns undefined if there are none. It throws at a damaged one, since skipping it would
 * make used space look free.
 */
export function loadLapses(database: Database): LapseRecords | undefined {
  const rowsOf = (table: string) => database.prepare(`SELECT * FROM ${table} ORDER BY rowid`).all();
  const lists = rowsOf('need_lists');
  const needsByList = new Map<number, Need[]>(lists.map(({ list }) => [list, []]));
  for (const { list, prefix, timestamp } of rowsOf('needs')) {
    const needs = needsByList.get(list);
    if (!needs) throw new Error(`the need for ${prefix} has lost its list`);
    needs.push({ ...parsePrefix(prefix), timestamp });
  }
  const records: LapseRecords = {
    lapses: rowsOf('lapses').map((row) => ({
      ...parsePrefix(row.prefix),
      parent: identifierIn(row.parent),
      domain: identifierIn(row.domain),
      timestamp: row.timestamp,
      end: row.ran_out,
      ...(row.was_pending && { wasPending: true }),
    })),
    needLists: lists.map((row) => ({
      parent: identifierIn(row.parent),
      domain: identifierIn(row.domain),
      node: identifierIn(row.node),
      time: row.time,
      isComplete: oneOf([0, 1], row.complete) === 1,
      needs: needsByList.get(row.list) ?? [],
    })),
    revocations: rowsOf('revocations').map((row) => ({
      ...parsePrefix(row.prefix),
      parent: identifierIn(row.parent),
      domain: identifierIn(row.domain),
      time: row.time,
    })),
    parentPools: rowsOf('parent_pools').map((row) => ({
      parent: identifierIn(row.parent),
      time: row.time,
      pools: prefixesIn(row.pools),
      ending: prefixesIn(row.ending),
    })),
    abandoned: rowsOf('abandoned').map((row) => parsePrefix(row.prefix)),
  };
  return Object.values(records).some(({ length }) => length > 0) ? records : undefined;
}
