import { type Database, pragma, runSql } from './connection.js';

/** This ID ("MASC" in ASCII) stands in SQLite's header, and tells mascd's state files from other databases. */
export const APPLICATION_ID = 0x4d415343;

/** Entry N takes a file from format N to N + 1. Add to the end, and never change a released entry. */
const MIGRATIONS: readonly string[] = [
  // Identifiers are decimal text, and sizes are REAL, because either may need 128 bits.
  `CREATE TABLE owner (domain TEXT NOT NULL) STRICT;
   CREATE TABLE snapshot (leaf INTEGER NOT NULL) STRICT;
   CREATE TABLE claims (
     prefix TEXT NOT NULL, type INTEGER NOT NULL, role INTEGER NOT NULL, deprecated INTEGER NOT NULL,
     timestamp REAL NOT NULL, lifetime REAL NOT NULL, holdtime REAL NOT NULL,
     domain TEXT NOT NULL, node TEXT NOT NULL, parent TEXT NOT NULL
   ) STRICT;
   CREATE TABLE demand (
     prefix TEXT NOT NULL, addresses REAL, purpose TEXT NOT NULL, dropped INTEGER NOT NULL
   ) STRICT;
   CREATE TABLE kept_clashes (prefix TEXT NOT NULL, domain TEXT NOT NULL) STRICT;
   CREATE TABLE frr_routes (
     vty_socket TEXT NOT NULL, prefix TEXT NOT NULL, vtysh TEXT NOT NULL, PRIMARY KEY (vty_socket, prefix)
   ) STRICT;
   CREATE TABLE leases (
     serial INTEGER PRIMARY KEY, id TEXT NOT NULL, name TEXT, client TEXT, addresses TEXT NOT NULL,
     start REAL NOT NULL, expires REAL NOT NULL, held_until REAL NOT NULL, keep REAL, shared INTEGER NOT NULL
   ) STRICT;
   CREATE UNIQUE INDEX lease_names ON leases (name) WHERE name IS NOT NULL;
   CREATE TABLE leased (address TEXT PRIMARY KEY, serial INTEGER NOT NULL) STRICT, WITHOUT ROWID;
   CREATE TABLE freed (turn INTEGER PRIMARY KEY, address TEXT NOT NULL UNIQUE) STRICT;`,
  // There can be a million claims of other domains, so each row of `heard` has many, encoded as UPDATEs (RFC 2909
  // §7.3).
  `ALTER TABLE snapshot ADD clock REAL;
   ALTER TABLE snapshot ADD standing INTEGER;
   ALTER TABLE snapshot ADD unsure INTEGER NOT NULL DEFAULT 0;
   ALTER TABLE snapshot ADD relearnt REAL;
   ALTER TABLE claims ADD confirmed INTEGER NOT NULL DEFAULT 0;
   CREATE TABLE former_routes (turn INTEGER PRIMARY KEY, prefix TEXT NOT NULL UNIQUE) STRICT;
   CREATE TABLE heard (
     turn INTEGER PRIMARY KEY, source TEXT NOT NULL, parent TEXT NOT NULL, set_aside INTEGER NOT NULL,
     updates BLOB NOT NULL, checksum INTEGER NOT NULL
   ) STRICT`,
  // This step adds the history and staged imports. history.ts and staging.ts explain their tables.
  `ALTER TABLE leases ADD details TEXT;
   ALTER TABLE leases ADD granted_at REAL;
   ALTER TABLE leases ADD granted_by TEXT;
   ALTER TABLE leases ADD noted INTEGER NOT NULL DEFAULT 0;
   CREATE TABLE history (
     turn INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time REAL NOT NULL, action TEXT NOT NULL, actor TEXT NOT NULL,
     id TEXT NOT NULL, name TEXT, former_name TEXT, addresses TEXT NOT NULL, details TEXT
   ) STRICT;
   CREATE TABLE madcap_history (
     turn INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time REAL NOT NULL, action TEXT NOT NULL, actor TEXT NOT NULL,
     id TEXT NOT NULL, name TEXT, former_name TEXT, addresses TEXT NOT NULL, details TEXT
   ) STRICT;
   CREATE TABLE unfinished (first_turn INTEGER NOT NULL) STRICT;
   CREATE TABLE undo_leases (
     serial INTEGER PRIMARY KEY, id TEXT NOT NULL, name TEXT, client TEXT, addresses TEXT NOT NULL,
     start REAL NOT NULL, expires REAL NOT NULL, held_until REAL NOT NULL, keep REAL, shared INTEGER NOT NULL,
     details TEXT, granted_at REAL, granted_by TEXT, noted INTEGER NOT NULL
   ) STRICT;
   CREATE TABLE undo_freed (address TEXT NOT NULL UNIQUE, turn INTEGER) STRICT`,
  // This step's last statement sees the file's original `user_version`, because `migrate` sets that only after all
  // steps.
  `CREATE TABLE lapses (
     prefix TEXT NOT NULL, parent TEXT NOT NULL, domain TEXT NOT NULL, timestamp REAL NOT NULL, ran_out REAL NOT NULL,
     was_pending INTEGER NOT NULL
   ) STRICT;
   CREATE TABLE need_lists (
     list INTEGER PRIMARY KEY, parent TEXT NOT NULL, domain TEXT NOT NULL, node TEXT NOT NULL, time REAL NOT NULL,
     complete INTEGER NOT NULL
   ) STRICT;
   CREATE TABLE needs (list INTEGER NOT NULL, prefix TEXT NOT NULL, timestamp REAL NOT NULL) STRICT;
   CREATE TABLE revocations (prefix TEXT NOT NULL, parent TEXT NOT NULL, domain TEXT NOT NULL, time REAL NOT NULL) STRICT;
   CREATE TABLE parent_pools (parent TEXT NOT NULL, time REAL NOT NULL, pools TEXT NOT NULL, ending TEXT NOT NULL) STRICT;
   CREATE TABLE abandoned (prefix TEXT NOT NULL) STRICT;
   CREATE TABLE amnesia (unheard TEXT NOT NULL, fresh TEXT) STRICT;
   CREATE TABLE unproven_jump (lease_move REAL NOT NULL, remaining REAL NOT NULL) STRICT;
   CREATE TABLE origin (kind TEXT NOT NULL) STRICT;
   INSERT INTO origin SELECT 'format 1' FROM pragma_user_version WHERE user_version = 1`,
];

export const FORMAT_VERSION = MIGRATIONS.length;

export function formatOf(database: Database): number {
  return pragma(database, 'user_version');
}

/** Brings the file to the current format, wholly or not at all. */
export function migrate(path: string, format: number): void {
  const steps = MIGRATIONS.slice(format);
  if (steps.length === 0) return;
  runSql(
    path,
    `PRAGMA synchronous = FULL; BEGIN; ${steps.join(';')}; PRAGMA user_version = ${FORMAT_VERSION}; COMMIT`,
  );
}
