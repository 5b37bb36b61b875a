import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../temp-folder.js';

test('mascctl asks the daemon without loading any package but commander, which keeps it quick to start', () => {
  const socket = join(tempFolder(), 'absent.sock');
  const { stderr } = spawnSync(process.execPath, ['bin/mascctl.js', '--socket', socket, 'show', 'status'], {
    env: { ...process.env, NODE_DEBUG: 'esm' },
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  expect(stderr).toContain('mascd is not running');
  expect(new Set(stderr.match(/(?<=file:\S*\/node_modules\/)[\w@.-]+/g))).toEqual(new Set(['commander']));
});
