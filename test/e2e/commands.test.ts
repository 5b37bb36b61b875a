import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Lab, run } from '../support/lab.js';

const oneLine = (status, pattern) => ({
  status,
  stdout: '',
  stderr: expect.stringMatching(new RegExp(`^masc(d|ctl): .*${pattern}.*\n$`)),
});

test('--version is that of the package, and bad usage exits 2', async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(await run('mascd', '--version')).toMatchObject({ status: 0, stdout: `${version}\n` });
  expect(await run('mascd', '--chek')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--check'),
  });
  expect(await run('mascd', '--check', 'simulate', 'none.yaml')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--check does not go with "simulate"'),
  });
  expect(await run('mascctl', 'show', 'nonsense')).toMatchObject({ status: 2, stdout: '' });
});

test('--check writes nothing, and a bad config exits 2 with its place', async () => {
  const lab = await Lab.open();
  const { file } = lab.daemon(1);
  expect(await run('mascd', '--config', file, '--check')).toMatchObject({ status: 0, stderr: '' });
  expect(readdirSync(lab.folder)).toEqual(['host1.yaml']);
  writeFileSync(file, 'domain: 1\nnode: nonsense\n');
  expect(await run('mascd', '--config', file, '--check')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`${file}:2:7`),
  });
});

test('what keeps a daemon from starting is told in one line, and harms no other', async () => {
  const lab = await Lab.open();
  const first = await lab.daemon(1).start();
  const start = ({ file }) => run('mascd', '--config', file);
  const [listen] = (await first.get('status')).listen;
  expect(await start(lab.daemon(2, { listen }))).toEqual(oneLine(1, `${listen}: address already in use`));
  expect(await start(first)).toEqual(oneLine(1, 'another mascd is using'));
  // Permissions do not stop root, but a file in the way stops everyone.
  const blocked = lab.daemon(3, { 'state-dir': join(first.file, 'state') });
  expect(await start(blocked)).toEqual(oneLine(1, 'cannot write to the state folder'));
  expect(await first.get('status')).toMatchObject({ domain: 64501 });
});

test('mascctl finds a daemon by its config, and says when it is not running', async () => {
  const daemon = (await Lab.open()).daemon(1);
  expect(await daemon.mascctl('show', 'status')).toEqual(oneLine(1, 'not running'));
  await daemon.start();
  expect((await run('mascctl', '--config', daemon.file, 'show', 'status')).stdout).toMatch(/^Domain +64501/m);
  await daemon.stop('SIGKILL');
  expect(await daemon.mascctl('show', 'status', '--json')).toEqual(oneLine(1, 'not running'));
});
