import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, Lab, scriptOf } from '../support/lab.js';
import { requires } from '../support/needs.js';

async function watch(daemon, ...args) {
  const child = spawn(process.execPath, [scriptOf('mascctl'), '--socket', daemon.socket, 'watch', ...args]);
  onTestFinished(() => void child.kill());
  const watcher = { child, stdout: '', stderr: '', closed: once(child, 'close') };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (chunk) => {
      watcher[name] += chunk;
    });
  }
  await eventually(() => expect(watcher.stderr).toContain('Watching'));
  return watcher;
}

test('metrics, watch and map follow a child as it wins a prefix', async (context) => {
  requires(context, 'promtool');
  const lab = await Lab.open();
  const listen = `${lab.loopback.address(9)}:${lab.loopback.port}`;
  const leafListen = `${lab.loopback.address(10)}:${lab.loopback.port}`;
  const parent = lab.daemon(1, {
    http: { listen },
    pools: ['239.192.0.0/14'],
    demand: [{ addresses: 4096, for: 'children' }],
    peers: [lab.peer(2, 'child', { name: 'a"b\\c' })],
  });
  const child = lab.daemon(2, {
    http: { listen: leafListen },
    demand: [{ addresses: 256 }],
    peers: [lab.peer(1, 'parent')],
  });
  await parent.start();
  const [words, lines] = await Promise.all([watch(parent), watch(parent, '--json')]);
  await child.start();
  const orphan = await watch(child);
  await eventually(async () => expect((await child.get('prefixes')).local).toHaveLength(1));

  const metrics = await (await fetch(`http://${listen}/metrics`)).text();
  expect(spawnSync('promtool', ['check', 'metrics'], { input: metrics, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stderr: '',
  });
  expect(metrics.split('\n')).toEqual(
    expect.arrayContaining([
      `mascd_peer_up{peer="${lab.loopback.address(2)}",name="a\\"b\\\\c",role="child",domain="64502"} 1`,
      'mascd_claims_won_total 1',
      'mascd_addresses{set="managed",family="ipv4"} 4096',
      'mascd_utilization_ratio{family="ipv4"} 0.0625',
      expect.stringMatching(/^mascd_nearest_expiry_seconds\{set="managed",deprecated="false"\} \d{6}/),
    ]),
  );
  expect(await (await fetch(`http://${leafListen}/metrics`)).text()).toContain('ratio{family="ipv4"} 1\n');
  expect((await fetch(`http://${listen}/v1/status`)).status).toBe(401);

  const svg = join(lab.folder, 'map.svg');
  expect(await parent.says('map', '--svg', svg)).toMatch(
    /^Pool 239.192.0.0\/14.*█.*64501 \(ours\).*Our managed space.*6.2% taken.*64502/s,
  );
  expect(readFileSync(svg, 'utf8')).toContain('>64502');
  const [{ prefix }] = (await child.get('prefixes')).managed;
  const { spaces } = await child.json('map', prefix);
  expect(spaces[1]).toMatchObject({ kind: 'managed', taken: 256 });
  expect(spaces[0]).toMatchObject({
    kind: 'parent',
    domain: 64501,
    prefix,
    taken: 256,
  });
  expect(await child.mascctl('map', '10.0.0.0/8')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('multicast'),
  });

  writeFileSync(parent.file, readFileSync(parent.file, 'utf8').replace(listen, lab.loopback.address(8)));
  expect((await parent.mascctl('reload')).stderr).toContain('http.listen needs a restart');

  words.child.kill('SIGINT');
  expect(await words.closed).toEqual([0, null]);
  expect(words.stdout).toMatch(/^[\d-]+T[\d:]+Z {2}info {3}Peer .* to established/m);
  await parent.stop();
  expect(await lines.closed).toEqual([0, null]);
  expect(lines.stderr).toContain('mascd has stopped');
  expect(
    lines.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).event),
  ).toContain('stopping');
  await child.stop('SIGKILL');
  expect(await orphan.closed).toEqual([1, null]);
  expect(orphan.stderr).toContain('went away');
});
