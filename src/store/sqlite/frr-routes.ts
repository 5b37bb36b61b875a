import { column, type Database, inTransaction } from './connection.js';

/** The way to one bgpd. It is stored, so that routes can be withdrawn from an FRR that has left the config. */
export interface FrrAccess {
  readonly vtySocket: string;
  readonly vtysh: string;
}

/** The routes that mascd has added to FRR, or was about to. FRR itself cannot tell whose a line is. */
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

  /** On disk when it returns. It writes nothing if nothing differs. */
  replace({ vtySocket, vtysh }: FrrAccess, prefixes: readonly string[]): void {
    const { database } = this;
    const keep = JSON.stringify(prefixes);
    inTransaction(database, () => {
      database
        .prepare(
          'DELETE FROM frr_routes WHERE vty_socket = ? AND prefix NOT IN (SELECT value FROM json_each(?))',
        )
        .run(vtySocket, keep);
      database
        .prepare(
          `INSERT INTO frr_routes SELECT ?, value, ? FROM json_each(?) WHERE true
           ON CONFLICT DO UPDATE SET vtysh = excluded.vtysh WHERE vtysh != excluded.vtysh`,
        )
        .run(vtySocket, vtysh, keep);
    });
  }
}
