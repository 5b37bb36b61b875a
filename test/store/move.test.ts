import { expect, onTestFinished, test } from 'vitest';
import { unfinishedMove } from '../../src/store/move/marker.js';
import { moveToPostgres, moveToSqlite } from '../../src/store/move/move.js';
import { sqliteLeases } from '../../src/store/sqlite/leases.js';
import { openStateFile } from '../../src/store/sqlite/state-file.js';
import { readContents } from '../../src/store/sqlite/transfer.js';
import { Lab, run } from '../support/lab.js';
import { sql } from '../support/postgres.js';
import { tempFolder } from '../temp-folder.js';
import { address, connect, DOMAIN, end, grant, lease, read, sharedCluster, write } from './leases.js';

const cluster = sharedCluster();
const database = async (context) => (await cluster(context)).database();
const ALL = { index: 0, count: 1 };
const kept = (n, more = {}) => lease(n, { keep: 60, ...more });
const audited = (one, action) => ({ ...one, audit: { time: 100, action, by: 'token n\0c' } });
const granted = (one) => audited(grant(one), 'granted');

async function server(url, node, ...writes) {
  const folder = tempFolder();
  const state = openStateFile(folder, DOMAIN);
  onTestFinished(() => state.close());
  await write(sqliteLeases(state.database), ...writes);
  const move = (
    fatal?,
    act = () => {
      throw new Error('cut short');
    },
  ) => ({ state, url, domain: DOMAIN, node, onStep: (step) => step === fatal && act() });
  return { folder, state, move, holdings: () => readContents(state.database) };
}

/** As another server, which then stops. */
async function visit(url, ...writes) {
  const store = connect(url);
  return write(store, ...writes).finally(() => store.close());
}

test('everything goes there and back, however often the move is cut short', async (context) => {
  const url = await database(context);
  const first = kept(1, { name: 'a\0', details: '[{"k":"\\u0000"},[0,5004]]' });
  const { folder, move, holdings } = await server(
    url,
    'one',
    ...[
      first,
      kept(2),
      kept(3),
      kept(4, { addresses: [(0xff3en << 112n) + 5n, (0xff3en << 112n) + 1n] }),
    ].map(granted),
    granted(lease(5, { client: '192.0.2.7', shared: true, heldUntil: 2 ** 33 })),
    ...[3, 2].map((n) => audited(end(kept(n)), 'released')),
    audited({ before: first, after: { ...first, name: 'b' } }, 'renamed'),
  );
  const before = holdings();
  expect(before.history).toHaveLength(8);
  for (const step of ['copying', 'verifying', 'committing', 'clearing', 'finishing']) {
    await expect(moveToPostgres(move(step))).rejects.toThrow(/^cut short/);
    expect(unfinishedMove(folder)).toBe(['copying', 'verifying'].includes(step) ? undefined : 'postgresql');
  }
  await moveToPostgres(move());
  expect(holdings()).toEqual({ leases: [], freed: [], history: [] });
  expect(await visit(url)).toMatchObject({ leases: before.leases, freed: [address(3), address(2)] });
  for (const step of ['copying', 'verifying', 'clearing', 'committing', 'finishing']) {
    await expect(moveToSqlite(move(step), ALL)).rejects.toThrow(/^cut short/);
    expect(unfinishedMove(folder)).toBe('sqlite');
    await expect(visit(url, grant(lease(9)))).rejects.toThrow('closed, because node one moved');
  }
  await moveToSqlite(move(), ALL);
  expect(holdings()).toEqual(before);
  expect(unfinishedMove(folder)).toBeUndefined();
  const left = ['leases', 'leased', 'freed', 'history'].map((table) => `SELECT FROM mascd.${table}`);
  expect(await sql(url, left.join(' UNION ALL '))).toEqual([]);
});

test('a move names each collision, merges once they are gone, and revives nothing', async (context) => {
  const url = await database(context);
  const over = { heldUntil: Math.floor(Date.now() / 1000) - 60 };
  const other = connect(url);
  const rivals = [kept(11, { name: 'cam' }), kept(12, { addresses: [address(2)] })];
  const stale = lease(13, { addresses: [address(3)], ...over });
  await write(other, ...[...rivals, stale, kept(14)].map(granted));
  const own = [kept(1, { name: 'cam' }), kept(2), kept(3), lease(4, { addresses: [address(14)], ...over })];
  const { folder, move, holdings } = await server(url, 'one', ...own.map(granted));
  await expect(moveToPostgres(move())).rejects.toMatchObject({
    lines: [
      '"cam" (239.10.0.1) in state.db and "cam" (239.10.0.11) in PostgreSQL share their name',
      '00000002 (239.10.0.2) in state.db and 0000000c (239.10.0.2) in PostgreSQL share 239.10.0.2',
    ],
  });
  expect([holdings().leases, unfinishedMove(folder)]).toEqual([own, undefined]);

  await write(other, ...rivals.map(end));
  await sql(url, "CREATE RULE lossy AS ON INSERT TO mascd.history WHERE NEW.name = 'cam' DO INSTEAD NOTHING");
  await expect(moveToPostgres(move())).rejects.toThrow(
    'the copy differs in the history of the lease 00000001',
  );
  await sql(url, 'DROP RULE lossy ON mascd.history');
  await expect(moveToPostgres(move('clearing'))).rejects.toThrow('cut short');
  expect(await write(other, end(kept(2)))).toMatchObject({ leases: own.slice(0, 3), ended: [stale.id] });
  await moveToPostgres(move());
  expect((await visit(url)).leases).toEqual([own[0], own[2], kept(14)]);
  expect((await other.history({ address: address(3) }, 9)).map(({ action }) => action)).toEqual([
    'granted',
    'expired',
    'granted',
  ]);

  const poll = setInterval(() => read(other).catch(() => {}), 200);
  await expect(moveToSqlite(move(), ALL).finally(() => clearInterval(poll))).rejects.toThrow('another mascd');
});

test('each server takes its share, and the database stays closed until all are back', async (context) => {
  const url = await database(context);
  const straddler = kept(15, { addresses: [address(15), address(16)] });
  await visit(url, ...[kept(1), kept(17), straddler].map(granted));
  const servers = [await server(url, 'one'), await server(url, 'two')];
  const take = (index) => moveToSqlite(servers[index].move(), { index, count: 2 });
  await expect(take(0)).rejects.toMatchObject({ lines: ['0000000f (239.10.0.15 and 1 more)'] });
  await visit(url, end(straddler));
  expect([await take(0), await take(1)]).toMatchObject([{ left: 1 }, { left: 0 }]);
  expect(servers.map(({ holdings }) => holdings().leases)).toEqual([[kept(1)], [kept(17)]]);
  expect(await moveToPostgres(servers[1].move())).toMatchObject({ awaited: ['one'] });
  await expect(visit(url)).rejects.toThrow('closed');
  await moveToPostgres(servers[0].move());
  expect((await visit(url)).leases).toEqual([kept(1), kept(17)]);
});

test('the daemon does not start until the command has finished a move', async (context) => {
  const url = await database(context);
  const { folder, state, move } = await server(url, 'one', granted(kept(1)));
  await expect(moveToPostgres(move('clearing'))).rejects.toThrow('cut short');
  state.close();
  const lab = await Lab.open();
  const daemon = lab.daemon(1, { domain: DOMAIN, 'state-dir': folder, leases: { database: url } });
  await expect(daemon.start()).rejects.toThrow('finish it with "mascd move-leases --to postgresql"');
  expect(await run('mascd', '--config', daemon.file, 'move-leases', '--to', 'postgresql')).toEqual({
    status: 0,
    stdout: `Moved 1 lease and 1 history entry from ${state.path} to PostgreSQL.\nYou can start mascd.\n`,
    stderr: '',
  });
  expect(unfinishedMove(folder)).toBeUndefined();
});
