import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chmodSync, chownSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, Lab, run, scriptOf } from '../support/lab.js';
import { requires } from '../support/needs.js';

// Node has no Unix datagram sockets.
const MANAGER = `
import socket, sys
manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
manager.bind(sys.argv[1])
print('bound', flush=True)
while True: print(manager.recv(4096).decode(), flush=True)
`;
const POOL = { pools: '239.192.0.0/24' };

function start(command, args, options = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'], ...options });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

/** Starts the daemon as systemd would, and waits until it says that it is ready. */
async function supervise(lab, daemon, env = {}) {
  const path = join(lab.folder, 'notify');
  const heard = [];
  const lines = createInterface(start('python3', ['-c', MANAGER, path]).stdout);
  await once(lines, 'line');
  lines.on('line', (line) => heard.push(line));
  const child = start(process.execPath, [scriptOf('mascd'), '--config', daemon.file], {
    env: { ...process.env, NOTIFY_SOCKET: path, WATCHDOG_USEC: '300000', ...env },
  });
  child.stdout.resume();
  await eventually(() => expect(heard).toContain('READY=1'));
  return {
    child,
    heard,
    states: () => heard.filter((line) => /^(READY|RELOADING|STOPPING)=1$/.test(line)).join(' '),
    shows: (status) =>
      eventually(() => expect(heard.findLast((line) => line.startsWith('STATUS='))).toMatch(status)),
  };
}

test('systemd hears of readiness, status, life, reloads and the end', async (context) => {
  requires(context, 'python3', 'systemd-analyze');
  const lab = await Lab.open();
  const daemon = lab.daemon(1, { ...POOL, demand: [{ addresses: 256 }] });
  const { child, heard, states, shows } = await supervise(lab, daemon);
  expect((await daemon.get('status')).pid).toBe(child.pid);
  await shows(/^STATUS=0\/0 peers up; prefixes: 1 managed, 1 local, 0 pending$/);
  expect(heard.filter((line) => line === 'WATCHDOG=1').length).toBeGreaterThan(1);

  await daemon.says('claim', '256');
  await shows(/; pool full$/);

  child.kill('SIGHUP');
  await eventually(() => expect(states()).toBe('READY=1 RELOADING=1 READY=1'));

  // The unit's ExecReload.
  appendFileSync(daemon.file, 'pols: 1\n');
  expect(await run('mascctl', '--config', daemon.file, 'reload')).toMatchObject({
    status: expect.toSatisfy((status) => status !== 0),
    stderr: expect.stringContaining('unknown key "pols"'),
  });
  await shows(/; last reload failed$/);

  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
  await eventually(() => expect(states()).toBe('READY=1 RELOADING=1 READY=1 RELOADING=1 READY=1 STOPPING=1'));
});

test("the status counts sessions; another process's watchdog is not fed; only systemd loads koffi", async (context) => {
  requires(context, 'python3', 'systemd-analyze');
  const lab = await Lab.open();
  const daemon = lab.daemon(1, { ...POOL, peers: [lab.peer(2, 'sibling')] });
  const { child, heard, shows } = await supervise(lab, daemon, { WATCHDOG_PID: `${process.pid}` });
  await shows('0/1 peers up');
  const plain = await lab.daemon(2, { ...POOL, peers: [lab.peer(1, 'sibling')] }).start();
  await shows('1/1 peers up');
  expect(heard).not.toContain('WATCHDOG=1');

  const hasKoffi = (pid) => readFileSync(`/proc/${pid}/maps`, 'utf8').includes('koffi');
  expect([child.pid, (await plain.get('status')).pid].map(hasKoffi)).toEqual([true, false]);
});

test("the control socket admits the daemon's group, and no other user", async (context) => {
  requires(context, 'root');
  const [user, group, otherGroup] = [61001, 61002, 61003];
  const lab = await Lab.open();
  // New files take this folder's group. Anyone may enter it, so the socket's own mode is on trial.
  chownSync(lab.folder, 0, group);
  chmodSync(lab.folder, 0o2755);
  const { socket } = await lab.daemon(1).start();
  const connectWith = async (gid) => {
    const script = `process.setgroups([]); process.setgid(${gid}); process.setuid(${user});
      net.connect(process.argv[1], function () { console.log('connected'); this.destroy(); })
        .on('error', (error) => console.log(error.code));`;
    const [line] = await once(
      createInterface(start(process.execPath, ['-e', script, socket]).stdout),
      'line',
    );
    return line;
  };
  expect(await connectWith(group)).toBe('connected');
  expect(await connectWith(otherGroup)).toBe('EACCES');
});
