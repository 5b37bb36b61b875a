import { execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, scriptOf } from '../support/lab.js';
import { tempFolder } from '../temp-folder.js';

/** In a process group of its own, as a shell would start it. */
function startDemo(...args) {
  const folder = tempFolder();
  const child = spawn(process.execPath, [scriptOf('mascd'), 'demo', ...args], {
    env: { ...process.env, TMPDIR: folder },
    detached: true,
  });
  const signalGroup = (signal) => {
    try {
      return process.kill(-child.pid, signal);
    } catch {
      return false;
    }
  };
  onTestFinished(() => signalGroup('SIGKILL'));
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text;
    });
  }
  return {
    async says(pattern) {
      await eventually(() => expect(output).toMatch(pattern));
      return output;
    },
    async ctrlC() {
      signalGroup('SIGINT');
      const [status] = await closed;
      return { status, files: readdirSync(folder), survivors: signalGroup(0) };
    },
  };
}

const CLEAN = { status: 0, files: [], survivors: false };

test('the demo tells of a collision, ends on disjoint prefixes, and --keep offers commands that work', async () => {
  const demo = startDemo('--keep');
  const story = await demo.says(/Ctrl-C stops them/);
  expect(story).toMatch(/(studio|stadium) +COLLISION: loses 239\.192\.0\.0\/24/);
  const local = [...story.matchAll(/^\w+ +(?:top level|child of north) .* (\S+)$/gm)].map((row) => row[1]);
  expect(new Set(local).size).toBe(5);
  const [, address] = story.match(
    /It is leased (239\.192\.[0-3]\.0) .*, from \1\/24, which studio has just won/,
  );
  const [command] = story.match(/node .* show leases/);
  expect(String(execSync(command))).toContain(`${address}  camera-1`);
  const [, page, token] = story.match(/(http:\S+)#token=(\S+)/);
  expect(await (await fetch(page)).text()).toContain('page.js');
  const found = await fetch(`${page}v1/leases?q=camera`, { headers: { authorization: `Bearer ${token}` } });
  expect(await found.json()).toHaveLength(12);
  expect(await demo.ctrlC()).toEqual(CLEAN);
});

test('Ctrl-C in the middle leaves no process and no file', async () => {
  const demo = startDemo();
  await demo.says(/connects with/);
  expect(await demo.ctrlC()).toEqual(CLEAN);
});
