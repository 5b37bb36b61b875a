import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as pause } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { holdLastCommit } from '../../src/store/sqlite/backup.js';
import { column, openDatabase, pragma } from '../../src/store/sqlite/connection.js';
import { imageOf } from '../../src/store/sqlite/file-format.js';
import { hasLeases, sqliteLeases } from '../../src/store/sqlite/leases.js';
import { mascStorage } from '../../src/store/sqlite/masc-storage.js';
import { openStateFile } from '../../src/store/sqlite/state-file.js';
import { readContents } from '../../src/store/sqlite/transfer.js';
import { tempFolder } from '../temp-folder.js';
import { address, audited, DOMAIN, end, grant, lease, read, write } from './leases.js';

const from = (first, length) => Array.from({ length }, (_, n) => first + n);
const named = (n, more) => lease(n, { name: `cam ${n}`, ...more });
const granted = (after) => audited('granted', undefined, after);
const grown = (n) =>
  named(n, { name: `new ${n}`, addresses: [n, n + 600].map(address), details: '[{"a":"b"}]' });

/** Leases 0 to 599 run, and 600 to 899 have ended. */
const BEFORE = [
  ...from(0, 900).map((n) => granted(named(n))),
  ...from(600, 300).map((n) => audited('released', named(n))),
];
/** Names and addresses change hands, and some leases change twice. */
const IMPORT = [
  ...from(0, 200).map((n) => audited('renamed', named(n), grown(n))),
  ...from(200, 200).map((n) => audited('expired', named(n))),
  ...from(400, 100).map((n) => ({ before: named(n), after: named(n, { keep: 60 }) })),
  ...from(100, 200).map((n) =>
    granted(named(n + 5000, { name: `cam ${n}`, addresses: [address(n + (n < 200 ? 200 : 600))] })),
  ),
  ...from(1000, 3000).map((n) => granted(named(n))),
  ...from(1000, 50).map((n) => audited('released', named(n))),
  ...from(0, 50).map((n) => audited('released', grown(n))),
];

function open(folder = tempFolder()) {
  const state = openStateFile(folder, DOMAIN);
  onTestFinished(state.close);
  return { state, database: state.database, store: sqliteLeases(state.database) };
}

/** As one string, which is far quicker to compare. It checks `leased` too, which nothing else reads back. */
function contentOf({ database }) {
  const listed = 'SELECT count(*) FROM leased JOIN leases USING (serial) WHERE instr(addresses, address)';
  const wanted = "SELECT total(1 + length(addresses) - length(replace(addresses, ' ', ''))) FROM leases";
  expect(column(database, listed)).toEqual(column(database, wanted));
  return JSON.stringify(readContents(database));
}

async function prepared(folder?) {
  // Slices end by the clock, and this one gives the same slices on any machine.
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => ++now);
  onTestFinished(() => clock.mockRestore());
  const opened = open(folder);
  await write(opened.store, ...BEFORE);
  return { ...opened, before: contentOf(opened) };
}

const isUnfinished = (database) => column(database, 'SELECT 1 FROM unfinished').length > 0;

/** Calls `between` after each transaction that leaves the writes unfinished, and gives their error. */
async function during({ store, database }, writes, between) {
  let outcome: { error? };
  write(store, ...writes).then(
    () => (outcome = {}),
    (error) => (outcome = { error }),
  );
  for (; !outcome; await pause()) if (isUnfinished(database)) await between();
  return outcome.error;
}

function imageNow({ state }) {
  const reader = openDatabase(state.path, { readOnly: true });
  const image = imageOf(holdLastCommit(reader, state));
  reader.close();
  return image;
}

function restore(image) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'state.db'), image);
  return open(folder);
}

test('a large batch gives what small ones do, and until its end is in no history and no backup', async () => {
  const live = await prepared();
  const masc = mascStorage(live.database);
  const backups = [];
  const stories = [];
  const error = await during(live, IMPORT, () => {
    const clock = { time: backups.length, standing: 3 };
    masc.save({ claims: [], demand: [], dropped: [], kept: [], leaf: false, clock });
    backups.push(imageNow(live));
    stories.push(live.store.history({ name: 'cam 100' }, 10));
  });
  expect(error).toBeUndefined();
  expect(backups.length).toBeGreaterThan(4);
  for (const story of await Promise.all(stories)) expect(story).toMatchObject([{ action: 'granted' }]);
  for (const [time, image] of backups.entries()) {
    const restored = restore(image);
    expect((await read(restored.store)).leases).toHaveLength(600);
    expect(isUnfinished(restored.database)).toBe(false);
    expect(contentOf(restored) === live.before).toBe(true);
    expect(mascStorage(restored.database).load().clock.time).toBe(time);
  }

  const small = await prepared();
  for (let at = 0; at < IMPORT.length; at += 1000) await write(small.store, ...IMPORT.slice(at, at + 1000));
  expect(contentOf(live) === contentOf(small)).toBe(true);
});

test('one that is refused at its last write is undone, even if the undoing is cut short', async () => {
  const live = await prepared();
  const images = [];
  const error = await during(live, [...IMPORT, grant(named(9000, { name: 'cam 599' }))], () =>
    images.push(imageNow(live)),
  );
  expect(error.message).toMatch(/unique/i);
  expect(isUnfinished(live.database)).toBe(false);
  for (const file of [live, ...images.slice(-3).map(restore)])
    expect(contentOf(file) === live.before).toBe(true);
});

test('one that fills the disk is undone, and can be made once there is room', async () => {
  const live = await prepared();
  const { database, store } = live;
  database.exec(`PRAGMA state.max_page_count = ${pragma<number>(database, 'page_count') + 70}`);
  await expect(write(store, ...IMPORT)).rejects.toThrow('full');
  expect(contentOf(live) === live.before).toBe(true);
  database.exec('PRAGMA state.max_page_count = 1000000');
  await write(store, ...IMPORT);
  expect((await read(sqliteLeases(database))).leases).toHaveLength(3500);
});

test('one that cannot be undone at once stays hidden, and is undone before the next write', async () => {
  const live = await prepared();
  const { database, store } = live;
  const error = await during(live, IMPORT, () => database.exec('PRAGMA query_only = ON'));
  expect(error.message).toMatch('readonly');
  database.exec('PRAGMA query_only = OFF');
  expect(hasLeases(database, 1_900_000_000)).toBe(false);
  expect(await store.history({ name: 'new 0' }, 10)).toEqual([]);
  expect(isUnfinished(database)).toBe(true);
  await write(store, grant(lease(9000)), end(lease(9000)));
  expect(isUnfinished(database)).toBe(false);
  expect((await read(sqliteLeases(database))).leases).toEqual(from(0, 600).map((n) => named(n)));
});

test('kill -9 in the middle of one leaves nothing of it', async () => {
  const folder = tempFolder();
  const { state, before } = await prepared(folder);
  state.close();
  writeFileSync(join(folder, 'writes'), JSON.stringify(IMPORT));
  const built = (name) => JSON.stringify(new URL(`../../dist/store/sqlite/${name}.js`, import.meta.url));
  const script = `
    import { readFileSync } from 'node:fs';
    import { sqliteLeases } from ${built('leases')};
    import { openStateFile } from ${built('state-file')};
    const writes = JSON.parse(readFileSync('writes'));
    let now = 0;
    performance.now = () => (++now === 60 ? process.kill(process.pid, 'SIGKILL') : now);
    await sqliteLeases(openStateFile('.', ${DOMAIN}).database).transact(true, () => writes);`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script], {
    cwd: folder,
    stdio: 'inherit',
  });
  expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
  const restarted = open(folder);
  expect(isUnfinished(restarted.database)).toBe(true);
  await read(restarted.store);
  expect(contentOf(restarted) === before).toBe(true);
});
