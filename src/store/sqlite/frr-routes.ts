import { column, type Database, inTransaction } from './connection.js';

/**
 * This many withdrawn routes are remembered, so that mascd can recognise one that comes back in FRR's configuration.
 */
const MAX_FORMER = 10_000;

/** How to reach one bgpd. It is stored, so that routes can be withdrawn from an FRR that is no longer in our config. */
interface FrrAccess {
  readonly vtySocket: string;
  readonly vtysh: string;
}

/**
 * Records the routes that mascd has added to FRR, or was about to add. FRR itself does not record who configured a
 * route.
 */
export class FrrRoutes {
  constructor(private readonly database: Database) {}

  routers(): FrrAccess[] {
    return this.database
      .prepare('SELECT vty_socket AS vtySocket, vtysh FROM frr_routes GROUP BY vty_socket')
      .all() as FrrAccess[];
  }

  of({ vtySocket }: FrrAccess): string[] {
    return column(
      this.database,
      'SELECT prefix FROM frr_routes WHERE vty_socket = ? ORDER BY prefix',
      vtySocket,
    );
  }

  /**
   * Returns those of `prefixes` that mascd has withdrawn before. It does not matter from which bgpd, since two socket
   * folders may lead to the same one.
   */
  formerAmong(prefixes: readonly string[]): string[] {
    return column(
      this.database,
      'SELECT prefix FROM former_routes WHERE prefix IN (SELECT value FROM json_each(?)) ORDER BY prefix',
      JSON.stringify(prefixes),
    );
  }

  /**
   * Durably replaces the routes recorded for one bgpd, and remembers the dropped ones as former routes. It writes
   * nothing if nothing differs.
   */
  replace({ vtySocket, vtysh }: FrrAccess, prefixes: readonly string[]): void {
    const { database } = this;
    const keep = JSON.stringify(prefixes);
    inTransaction(database, () => {
      const dropped = 'frr_routes WHERE vty_socket = ? AND prefix NOT IN (SELECT value FROM json_each(?))';
      database
        .prepare(`REPLACE INTO former_routes (prefix) SELECT prefix FROM ${dropped}`)
        .run(vtySocket, keep);
      database.prepare(`DELETE FROM ${dropped}`).run(vtySocket, keep);
      database
        .prepare(
          `DELETE FROM former_routes
           WHERE turn <= (SELECT turn FROM former_routes ORDER BY turn DESC LIMIT 1 OFFSET ${MAX_FORMER})`,
        )
        .run();
      database
        .prepare(
          `INSERT INTO frr_routes SELECT ?, value, ? FROM json_each(?) WHERE true
           ON CONFLICT DO UPDATE SET vtysh = excluded.vtysh WHERE vtysh != excluded.vtysh`,
        )
        .run(vtySocket, vtysh, keep);
    });
  }
}
