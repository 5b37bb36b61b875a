import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { Lab, run } from '../support/lab.js';

afterEach(() => vi.unstubAllEnvs());

/** In the processes started from here on, the binaries whose path has `name` in it load as a file of text. */
function spoil(lab, name) {
  const [preload, junk] = ['spoil.cjs', 'junk.node'].map((file) => join(lab.folder, file));
  writeFileSync(junk, 'not a library\n'.repeat(100));
  writeFileSync(
    preload,
    `const { dlopen } = process;
     process.dlopen = (module, path) => dlopen(module, path.includes('${name}') ? ${JSON.stringify(junk)} : path);`,
  );
  vi.stubEnv('NODE_OPTIONS', `--require ${preload}`);
}

async function expectRefusal(daemon, part) {
  const stderr = expect.stringMatching(new RegExp(`^mascd: cannot load ${part}.*; install mascd again.*\n$`));
  const results = await Promise.all(
    [[], ['--check']].map((more) => run('mascd', '--config', daemon.file, ...more)),
  );
  expect(results).toEqual(Array(2).fill({ status: 1, stdout: '', stderr }));
  expect(existsSync(daemon.stateDir)).toBe(false);
}

test('without SQLite the daemon and --check refuse in one line, and mascctl works', async () => {
  const lab = await Lab.open();
  const running = lab.daemon(1);
  await running.start();
  spoil(lab, '.node');
  await expectRefusal(lab.daemon(2), 'SQLite');
  expect(await run('mascctl', '--socket', running.socket, 'show', 'peers')).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test('without koffi, only what needs it is refused', async () => {
  const lab = await Lab.open();
  const plain = lab.daemon(1);
  spoil(lab, 'koffi');
  expect(await run('mascd', '--config', plain.file, '--check')).toMatchObject({ status: 0, stderr: '' });
  await expectRefusal(lab.daemon(2, { mzap: { interfaces: ['absent0'] } }), 'koffi, which mzap needs');
  vi.stubEnv('NOTIFY_SOCKET', join(lab.folder, 'notify'));
  await expectRefusal(plain, 'koffi, which NOTIFY_SOCKET needs');
});
