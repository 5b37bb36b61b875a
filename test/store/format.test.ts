import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parseAddress, parsePrefix } from '../../src/address/text.js';
import { runSql } from '../../src/store/sqlite/connection.js';
import { FrrRoutes } from '../../src/store/sqlite/frr-routes.js';
import { sqliteLeases } from '../../src/store/sqlite/leases.js';
import { mascStorage } from '../../src/store/sqlite/masc-storage.js';
import { formatOf } from '../../src/store/sqlite/schema.js';
import { openStateFile } from '../../src/store/sqlite/state-file.js';
import { tempFolder } from '../temp-folder.js';
import { address, DOMAIN, end, grant, lease, read, write } from './leases.js';

function open(sample?) {
  const folder = tempFolder();
  if (sample) runSql(join(folder, 'state.db'), readFileSync(new URL(sample, import.meta.url), 'utf8'));
  const { database, close } = openStateFile(folder, DOMAIN);
  onTestFinished(close);
  return database;
}

test('a file of format 1 gives back all that it holds, and its leases can be ended', async () => {
  const database = open('format-1.sql');
  const prefix = parsePrefix('239.192.4.0/24');
  const both = { timestamp: 1_800_000_000, lifetime: 2_592_000, holdtime: 172_800, domain: DOMAIN };
  const ipv6 = { ...parsePrefix('ff18::/96'), node: 2n ** 128n - 1n };
  expect(mascStorage(database).load()).toEqual({
    claims: [
      { ...prefix, ...both, type: 0, role: 1, deprecated: true, node: 0xc0000201, parent: 64500 },
      { ...ipv6, ...both, type: 3, role: 2, deprecated: false, parent: 0 },
    ],
    demand: [{ addresses: 4096, within: parsePrefix('239.192.0.0/14'), purpose: 'children' }],
    dropped: [{ prefix: parsePrefix('239.192.8.0/24'), purpose: 'local' }],
    kept: [{ ...prefix, domain: 64513 }],
    leaf: true,
  });

  const routes = new FrrRoutes(database);
  expect(routes.routers().map((router) => [router, routes.of(router)])).toEqual([
    [{ vtySocket: '/run/frr', vtysh: 'vtysh' }, ['239.192.4.0/24']],
  ]);

  const store = sqliteLeases(database);
  const leases = [
    lease(1, { addresses: [1, 2].map(address), name: 'caméra 1', keep: 3600 }),
    lease(2, { addresses: [parseAddress('ff15::8000:0')], client: '192.0.2.9', shared: true }),
  ];
  expect(await read(store)).toEqual({ complete: true, leases, ended: [], freed: [4, 3].map(address) });
  await expect(write(store, grant(lease(9, { addresses: [address(2)] })))).rejects.toThrow(/unique/i);
  await write(store, ...leases.map(end));
  expect((await read(sqliteLeases(database))).leases).toEqual([]);
});

test('a file of format 1 ends up with the tables of a new one, so no change lacks its migration', () => {
  const shapeOf = (database) => [
    formatOf(database),
    database.prepare('SELECT name, sql FROM state.sqlite_schema ORDER BY name').all(),
  ];
  expect(shapeOf(open('format-1.sql'))).toEqual(shapeOf(open()));
});
