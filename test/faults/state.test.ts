import { mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runSql } from '../../src/store/sqlite/connection.js';
import { Lab, run } from '../support/lab.js';

test("another program's database is refused in one line, and the daemon starts afresh once it is moved away", async () => {
  const daemon = (await Lab.open()).daemon(1);
  const path = join(daemon.stateDir, 'state.db');
  mkdirSync(daemon.stateDir);
  runSql(path, 'CREATE TABLE notes (text)');
  const before = readFileSync(path, 'hex');

  expect(await run('mascd', '--config', daemon.file)).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/^mascd: \S+ is not a mascd state file; .*move the state folder away.*\n$/),
  });
  expect(readFileSync(path, 'hex')).toBe(before);

  renameSync(daemon.stateDir, `${daemon.stateDir}.old`);
  await daemon.start();
  expect(await daemon.get('leases')).toEqual([]);
});
