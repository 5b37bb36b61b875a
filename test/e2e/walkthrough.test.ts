// Runs the commands of docs/start/walkthrough.md, and holds what they print against what the page shows.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { delimiter, dirname } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { covers, overlaps } from '../../src/address/prefix.js';
import { parsePrefix } from '../../src/address/text.js';
import { pickLoopback } from '../../src/cli/mascd/demo/loopback.js';
import { tempFolder } from '../temp-folder.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const END_OF_STEP = '--- end of step ---';

/** Each `sh` block, with the `text` block right after it as its output. */
const stepsOf = (page) =>
  [...page.matchAll(/^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?/gms)].map(([, commands, shown = '']) => ({
    commands,
    shown,
  }));

/** Without what differs from run to run: addresses, IDs, times, and so the columns' widths. */
const wordingOf = (output) =>
  output
    // The last error depends on which daemon was up first.
    .replace(/(established .*? ago) .*/, '$1')
    // After its random delay, the claim may have gone out by the time that mascctl reports on it.
    .replace(/^(Added demand .*\n)(.+\n)+?(?=Follow it)/gm, '$1')
    .replace(/\b[0-9a-f]{34}\b/g, 'ID')
    .replace(/\b\d+(\.\d+){3}\b/g, 'ADDRESS')
    .replace(/\b\d{4}-\S+Z/g, 'TIME')
    .replace(/\b\d+[dhms]( \d+[hms])*\b/g, 'DURATION')
    .replace(/ +/g, ' ');

/** Runs the steps in one shell, which stops at the first failure, and gives the output of each. */
async function follow(steps, folder) {
  const script = steps.map(({ commands }) => `${commands}echo '${END_OF_STEP}'\n`).join('');
  const shell = spawn('bash', ['-euc', script], {
    cwd: ROOT,
    env: { ...process.env, TMPDIR: folder, PATH: dirname(process.execPath) + delimiter + process.env.PATH },
    stdio: ['ignore', 'pipe', 'pipe'],
    // A process group of its own, so that a failed run's daemons can be ended with it.
    detached: true,
  });
  const endGroup = () => {
    try {
      return process.kill(-shell.pid, 'SIGKILL');
    } catch {
      return false;
    }
  };
  const giveUp = () => shell.exitCode === null && endGroup();
  onTestFinished(() => void giveUp());
  // The page's loops would wait for ever for a daemon that did not start.
  let errors = '';
  shell.stderr.on('data', (chunk) => {
    errors += chunk;
    giveUp();
  });
  const output = text(shell.stdout);
  const [status] = await once(shell, 'exit');
  expect({ leftRunning: endGroup(), status, errors }).toEqual({ leftRunning: false, status: 0, errors: '' });
  return (await output).split(`${END_OF_STEP}\n`).slice(0, -1);
}

test('the walk-through ends with a lease at each of two sites, and leaves nothing behind', async () => {
  // Addresses and a port of this run's own; nothing else on the page is changed.
  const { address, port } = await pickLoopback();
  const page = readFileSync(`${ROOT}docs/start/walkthrough.md`, 'utf8')
    .replace(/127\.0\.0\.(\d+)/g, (_, host) => address(host))
    .replaceAll('12587', `${port}`);
  const [install, ...steps] = stepsOf(page);
  expect(install.commands, 'the one step that a test run has done already').toBe('npm ci\n');

  const folder = tempFolder();
  const outputs = await follow(steps, folder);
  expect(outputs.map(wordingOf)).toEqual(steps.map(({ shown }) => wordingOf(shown)));
  expect(readdirSync(folder)).toEqual([]);

  const outputOf = (command) => outputs[steps.findIndex(({ commands }) => commands.includes(command))];
  const [london, paris] = outputOf('show prefixes')
    .match(/^239\S+/gm)
    .map((prefix) => parsePrefix(prefix));
  expect(overlaps(london, paris)).toBe(false);
  for (const [site, prefix] of Object.entries({ london, paris })) {
    const [, leased] = outputOf(`${site} lease request`).match(/^Address +(\S+)/);
    expect(covers(parsePrefix('239.192.0.0/16'), prefix)).toBe(true);
    expect(covers(prefix, parsePrefix(`${leased}/32`))).toBe(true);
  }
  const [, leased, id] = outputOf('london lease request').match(/^Address +(\S+).*^ID +(\S+)/ms);
  expect(outputOf('show leases').split(/\s+/)).toEqual(expect.arrayContaining([leased, id]));
});
