import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  closeSync,
  constants,
  cpSync,
  fstatSync,
  openSync,
  readFileSync,
  writeSync,
} from 'node:fs';
import { createServer, get } from 'node:http';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { ControlClient } from '../../src/cli/client.js';
import { explainFault } from '../../src/cli/faults.js';
import { eventually, Lab, scriptOf } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { tempFolder } from '../temp-folder.js';

/** Starts a daemon with its standard output on a descriptor. */
async function startOn(daemon, output, env = {}, flags = []) {
  const child = spawn(process.execPath, [...flags, scriptOf('mascd'), '--config', daemon.file], {
    stdio: ['ignore', output, 'pipe'],
    env: { ...process.env, ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = Promise.all([once(child, 'exit'), text(child.stderr)]).then(([[status], stderr]) => ({
    status,
    stderr,
  }));
  await eventually(() => daemon.get('status'));
  return { child, ended };
}

test('with a log that nobody reads, the daemon answers, shrugs off stray signals and stops when told', async () => {
  const lab = await Lab.open();
  const daemon = lab.daemon(1);
  const fifo = join(lab.folder, 'log');
  execFileSync('mkfifo', [fifo]);
  const filler = openSync(fifo, constants.O_RDWR | constants.O_NONBLOCK);
  onTestFinished(() => closeSync(filler));
  expect(() => {
    for (;;) writeSync(filler, Buffer.alloc(4096));
  }).toThrow('EAGAIN');
  const output = openSync(fifo, 'w');
  const { child, ended } = await startOn(daemon, output);
  closeSync(output);

  for (const name of 'USR1 USR2 PIPE ALRM VTALRM PROF HUP XFSZ XCPU IO PWR'.split(' '))
    child.kill(`SIG${name}`);
  await daemon.post('reload', {});
  const [metrics] = await once(get({ socketPath: daemon.socket, path: '/metrics' }), 'response');
  expect(await text(metrics)).toMatch(/^mascd_log_dropped_lines_total 0$.*^mascd_log_backlog_bytes [1-9]/ms);
  child.kill('SIGTERM');
  // The debugger would have announced itself on standard error.
  expect(await ended).toEqual({ status: 0, stderr: '' });
});

test('the journal gets priorities, with JSON or with sentences, up to the line about a crash', async () => {
  const lab = await Lab.open();
  const daemon = lab.daemon(1);
  const file = join(lab.folder, 'journal');
  const output = openSync(file, 'a');
  const { dev, ino } = fstatSync(output, { bigint: true });
  const bug = 'data:text/javascript,process.on("SIGWINCH",()=>{throw new TypeError("a bug")})';
  const { child, ended } = await startOn(daemon, output, { JOURNAL_STREAM: `${dev}:${ino}` }, [
    '--import',
    bug,
  ]);
  closeSync(output);
  const log = () => readFileSync(file, 'utf8');

  appendFileSync(daemon.file, 'log-format: text\n');
  await daemon.post('reload', {});
  appendFileSync(daemon.file, 'one: 1\ntwo: 2\n');
  await expect(daemon.post('reload', {})).rejects.toThrow('one');
  child.kill('SIGWINCH');

  // Standard error is not the journal here, so it has no priority.
  expect(await ended).toEqual({
    status: 1,
    stderr: expect.stringMatching(/^mascd: unexpected error.*a bug.*\n$/),
  });
  expect(log()).toMatch(/^<6>\{"level":"info".*"event":"started".*\}$/m);
  expect(log()).toMatch(/^<6>Reloaded the config: log-format is now text$/m);
  expect(log()).toMatch(/^<3>The config was not reloaded.*\n(<3> {2}.*\n)*<3> {2}.*"two"/m);
  expect(log()).toMatch(/<3>Stopping on an error: a bug\n$/);
});

test('a daemon outlives its terminal and its working folder, and still ends well', async (context) => {
  requires(context, 'python3');
  const lab = await Lab.open();
  const daemon = lab.daemon(1);
  const script = `
import os, pty, subprocess, sys
master, terminal = pty.openpty()
os.mkdir('gone'); os.chdir('gone'); os.rmdir('../gone')
daemon = subprocess.Popen(sys.argv[1:], stdin=terminal, stdout=terminal, stderr=terminal)
os.read(master, 1); os.close(master)
sys.stdin.read(); daemon.terminate(); print(daemon.wait())`;
  const command = [process.execPath, scriptOf('mascd'), '--config', daemon.file];
  const python = spawn('python3', ['-c', script, ...command], { cwd: lab.folder });
  onTestFinished(() => void python.stdin.end());
  await eventually(() => daemon.get('status'));
  expect(await new ControlClient(daemon.socket).backup(text)).toMatch(/^SQLite format 3/);
  python.stdin.end();
  expect(await text(python.stdout)).toBe('0\n');
});

test('what the surroundings do ends in one line that names it', async () => {
  const folder = tempFolder();
  cpSync(dirname(scriptOf('mascd')), join(folder, 'bin'), { recursive: true });
  cpSync('package.json', join(folder, 'package.json'));
  const server = createServer(({ url }, response) => response.end(url.includes('peers') ? '<html>' : '{}'));
  await once(server.listen(join(folder, 'other.sock')), 'listening');
  onTestFinished(() => void server.close());
  const env = { ...process.env, NODE: process.execPath, D: scriptOf('mascd'), CTL: scriptOf('mascctl') };
  const cases = {
    '"$NODE" "$CTL" --help >/dev/full': 'cannot write to standard output: no space left',
    'ulimit -f 1; "$NODE" "$CTL" --help >cut': 'cannot write to standard output: file too large',
    '"$NODE" bin/mascd.js': 'cannot load its own code',
    'mkdir gone; cd gone; rmdir ../gone; "$NODE" "$CTL" -s ../other.sock backup b': 'working folder',
    '"$NODE" "$CTL" -s other.sock show status': 'check that the socket belongs to a mascd',
    '"$NODE" "$CTL" -s other.sock show peers --json': 'not an answer of mascd',
  };
  await Promise.all(
    Object.entries(cases).map(async ([command, words]) => {
      const result = await new Promise((resolve) =>
        execFile('sh', ['-c', command], { cwd: folder, env }, (error, _, stderr) =>
          resolve([error?.code, stderr]),
        ),
      );
      expect(result, command).toEqual([1, expect.stringMatching(new RegExp(`^masc\\w+: .*${words}.*\n$`))]);
    }),
  );
});

test('a bug is told with its place, so that it can be reported', () => {
  const error = Object.assign(new TypeError('x'), {
    stack: 'at f (file:///usr/lib/mascd/dist/masc/node.js:12:3)',
  });
  expect(explainFault(error)).toMatch(/version \d.*, masc\/node\.js:12: x; report this as a bug/);
});
