import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { packagedUnit } from '../../packaging/layout.js';
import { DEFAULT_CONFIG_FILE, DEFAULT_CONTROL_SOCKET, DEFAULT_STATE_DIR } from '../../src/config/defaults.js';
import { requires } from '../support/needs.js';
import { tempFolder } from '../temp-folder.js';

const UNIT = fileURLToPath(new URL('../../config/mascd.service', import.meta.url));
const text = readFileSync(UNIT, 'utf8');
const setting = (key) => text.match(new RegExp(`^${key}=(.*)`, 'm'))?.[1];

const analyze = (...args) => spawnSync('systemd-analyze', args, { encoding: 'utf8' });
// Without this flag, a bad line is only a warning.
const verify = (file) => analyze('verify', '--recursive-errors=no', file);

test('systemd-analyze finds no fault in the unit, as it does in a misspelt copy', (context) => {
  requires(context, 'systemd-analyze');
  expect(verify(UNIT)).toMatchObject({ status: 0, stderr: '' });
  const copy = join(tempFolder(), 'mascd.service');
  writeFileSync(copy, text.replace('ProtectHome', 'ProtectHom'));
  expect(verify(copy).status).toBe(1);
});

test('its exposure is at most 1.5', (context) => {
  requires(context, 'systemd-analyze');
  const { stdout } = analyze('security', '--offline=true', UNIT);
  expect(Number(stdout.match(/Overall exposure level.*: (\d+\.\d)/)?.[1])).toBeLessThanOrEqual(1.5);
});

test("it provides the daemon's default paths", () => {
  expect(`/run/${setting('RuntimeDirectory')}/mascd.sock`).toBe(DEFAULT_CONTROL_SOCKET);
  expect(`/var/lib/${setting('StateDirectory')}`).toBe(DEFAULT_STATE_DIR);
  expect(setting('ExecStart')).toContain(DEFAULT_CONFIG_FILE);
  expect(setting('ExecReload')).toContain(DEFAULT_CONFIG_FILE);
});

test("the Debian package's copy runs the package's commands, whatever else is on the PATH", () => {
  expect(packagedUnit(text).match(/^Exec\S+/gm)).toEqual([
    'ExecStart=/usr/bin/mascd',
    'ExecReload=/usr/bin/mascctl',
  ]);
});
