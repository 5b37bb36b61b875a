import { execFile } from 'node:child_process';
import { DhcpLoad } from './dhcp-load.js';
import { MadcapLoad } from './madcap-load.js';
import { CLIENT_LINK, Daemon, medians, print, SERVER, SERVER_LINK, startMascd } from './process.js';

const EXCHANGES = 50_000;
/** 2^20 addresses, in the Global scope. */
const [RANGE, SPACE, SCOPE] = ['234.16.0.0/12', 2 ** 20, 'e0000100'];
/** perfdhcp sends at a set rate. Kea is given each of these, and its best result counts. */
const OFFERED_RATES = [8000, 9000, 10_000, 11_000, 12_000];
const PERIOD = 3;
/** Kea's receive buffer drops some of 200 exchanges in flight, so it gets fewer, and so does one run of mascd. */
const [MANY, FEWER] = [200, 100];

async function measure(daemon, load, inFlight, prepare) {
  try {
    await prepare?.(load);
    const { cpu } = daemon;
    const rate = await load.exchanges(EXCHANGES, inFlight);
    return { 'exchanges/s': rate, 'CPU, µs each': (1e6 * (daemon.cpu - cpu)) / EXCHANGES };
  } finally {
    load.close();
    await daemon.stop();
  }
}

async function mascd(inFlight, prepare) {
  const daemon = await startMascd({
    leases: { ranges: [RANGE] },
    madcap: { listen: SERVER, 'max-leases-per-client': 1_000_000 },
  });
  return measure(daemon, await new MadcapLoad().open(SCOPE), inFlight, prepare);
}

/** Leases everything, 16 addresses at a time, then frees every twentieth lease. The run ends almost full. */
async function fillTo95(load) {
  const ids = await load.fill(SPACE / 16, 16);
  await load.release(ids.filter((_, index) => index % 20 === 0));
}

function startKea() {
  const daemon = new Daemon();
  const Dhcp4 = {
    'interfaces-config': { interfaces: [SERVER_LINK], 'dhcp-socket-type': 'udp' },
    'lease-database': { type: 'memfile', persist: true, name: daemon.path('leases'), 'lfc-interval': 0 },
    subnet4: [{ id: 1, subnet: '10.0.0.0/8', pools: [{ pool: '10.16.0.0/12' }] }],
    loggers: [
      { name: 'kea-dhcp4', severity: 'ERROR', output_options: [{ output: 'stdout' }] },
      { name: 'kea-dhcp4.dhcp4', severity: 'INFO', output_options: [{ output: 'stdout' }] },
    ],
  };
  const folders = {
    KEA_PIDFILE_DIR: daemon.folder,
    KEA_LOCKFILE_DIR: daemon.folder,
    KEA_DHCP_DATA_DIR: daemon.folder,
  };
  return daemon.start(
    JSON.stringify({ Dhcp4 }),
    ['kea-dhcp4', '-c', daemon.path('config')],
    /DHCP4_STARTED/,
    folders,
  );
}

async function keaAt(rate) {
  const daemon = await startKea();
  const { cpu } = daemon;
  const words = ['-4', '-l', CLIENT_LINK, '-R', '1000000', '-r', String(rate), '-p', String(PERIOD), SERVER];
  // It exits with 3 when packets were dropped, as they must be past Kea's limit.
  const report = await new Promise((resolve) =>
    execFile('perfdhcp', words, (_, stdout, stderr) => resolve(stdout + stderr)),
  );
  const achieved = Number(/^Rate: ([\d.]+) 4-way/m.exec(report)?.[1]);
  const used = daemon.cpu - cpu;
  await daemon.stop();
  if (!(achieved > 0)) throw new Error(`perfdhcp got no lease:\n${report}`);
  return { 'exchanges/s': achieved, 'CPU, µs each': (1e6 * used) / (achieved * PERIOD) };
}

async function keaWithPerfdhcp() {
  const results = [];
  for (const rate of OFFERED_RATES) results.push(await keaAt(rate));
  return results.sort((a, b) => b['exchanges/s'] - a['exchanges/s'])[0];
}

export async function leases() {
  const results = await medians(3, {
    mascd: () => mascd(MANY),
    'mascd, 95% full': () => mascd(MANY, fillTo95),
    'Kea, perfdhcp': keaWithPerfdhcp,
    'mascd, 100 in flight': () => mascd(FEWER),
    'Kea, 100 in flight': async () => measure(await startKea(), await new DhcpLoad().open(), FEWER),
  });
  const rateOf = (name) => results[name]['exchanges/s'];
  for (const [name, result] of Object.entries(results))
    result['to Kea'] =
      rateOf(name) / rateOf(name.endsWith('in flight') ? 'Kea, 100 in flight' : 'Kea, perfdhcp');
  print('Four-message exchanges (medians of 3)', results);
}
