// mascd beside BIRD and Kea, in two network namespaces of its own: npm run bench -- [NAME...]
import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { flood, million } from './flood.js';
import { footprint } from './footprint.js';
import { leases } from './leases.js';
import { millionLeases } from './million-leases.js';
import { nmos } from './nmos.js';
import { plans } from './plans.js';
import { CLIENT_LINK, SERVER, SERVER_LINK } from './process.js';
import { sessions } from './sessions.js';

const BENCHMARKS = {
  flood,
  million,
  leases,
  'million-leases': millionLeases,
  plans,
  sessions,
  footprint,
  nmos,
};
const NEEDS = { flood: ['bird'], million: ['bird'], leases: ['kea-dhcp4', 'perfdhcp'] };

function fail(message) {
  console.error(`bench: ${message}`);
  process.exit(2);
}

function inNamespaces(names) {
  if (process.getuid() !== 0) fail('it makes network namespaces, so it needs root');
  const programs = new Set(['ip', ...names.flatMap((name) => NEEDS[name] ?? [])]);
  const missing = [...programs].filter((program) => spawnSync('which', [program]).status !== 0);
  if (missing.length > 0)
    fail(`${missing.join(', ')} not found; apt-get install iproute2 bird2 kea-dhcp4-server kea-admin`);
  const [client, server] = ['client', 'server'].map((side) => `mascd-bench-${side}-${process.pid}`);
  const ip = (words) => execFileSync('ip', words.split(' '));
  // Ctrl-C ends the benchmark below; this process stays to clean up.
  process.on('SIGINT', () => {});
  try {
    for (const namespace of [client, server]) ip(`netns add ${namespace}`);
    ip(`-n ${client} link add ${CLIENT_LINK} type veth peer name ${SERVER_LINK} netns ${server}`);
    ip(`-n ${server} address add ${SERVER}/8 dev ${SERVER_LINK}`);
    ip(`-n ${client} address add 10.0.0.2/8 dev ${CLIENT_LINK}`);
    // The peers' addresses.
    ip(`-n ${client} route add local 10.1.0.0/16 dev lo`);
    for (const [namespace, link] of [
      [client, CLIENT_LINK],
      [server, SERVER_LINK],
    ]) {
      for (const device of ['lo', link]) ip(`-n ${namespace} link set ${device} up`);
    }
    // The kernel takes up to a second to report a new link as running, and no group is joined on it till then.
    while (!ip(`-n ${server} link show ${SERVER_LINK}`).includes('state UP'));
    const command = ['netns', 'exec', client, process.execPath, fileURLToPath(import.meta.url), ...names];
    return (
      spawnSync('ip', command, { stdio: 'inherit', env: { ...process.env, BENCH_NAMESPACE: server } })
        .status ?? 1
    );
  } finally {
    for (const namespace of [client, server]) spawnSync('ip', ['netns', 'delete', namespace]);
  }
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
if (!names.every((name) => name in BENCHMARKS))
  fail(`expected some of ${Object.keys(BENCHMARKS).join(', ')}`);
if (process.env.BENCH_NAMESPACE) for (const name of names) await BENCHMARKS[name]();
else process.exitCode = inNamespaces(names);
