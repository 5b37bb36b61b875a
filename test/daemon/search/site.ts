import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parseAddress } from '../../../src/address/text.js';
import { ControlClient } from '../../../src/cli/client.js';
import { router } from '../../../src/daemon/host/api/router.js';
import { searchHandlers } from '../../../src/daemon/services/leases/search/routes.js';
import { lookup } from '../../../src/daemon/services/observe/lookup.js';
import { mapRoute } from '../../../src/daemon/services/observe/map.js';
import { packDetails } from '../../../src/leases/details.js';
import { SightingTable } from '../../../src/sightings/table.js';
import { checkAnswer } from '../../api/check.js';
import { LeaseRig } from '../../leases/rig.js';

const NO_MASC = {
  holders: () => [],
  lapsed: () => [],
  peers: () => [],
  clashes: () => [],
  status: () => ({ leaf: true }),
  addressSets: () => ({ managed: [], local: [], suspended: [] }),
};

/** The search routes on a socket, over leases that are `{at, name?, labels?, streams?}` and any keys of a lease. */
export async function site(leases, ranges = ['239.1.0.0/16', 'ff15::8000:0/112']) {
  const rig = new LeaseRig({ ranges });
  const now = Math.floor(rig.time.clock().wall());
  for (const [index, { at, labels = {}, streams = [], ...more }] of leases.entries()) {
    const addresses = [at].flat().map((one) => (typeof one === 'string' ? parseAddress(one) : one));
    const id = `00ab${index.toString(16).padStart(8, '0')}`;
    const lease = { id, addresses, start: now, expires: now + 3600, heldUntil: now + 3600, ...more };
    const own = streams.map(({ on = 0, ...stream }) => ({
      name: lease.name,
      address: addresses[on],
      labels,
      ...stream,
    }));
    rig.store.leases.set(id, { ...lease, details: packDetails(lease, { labels, streams: own }) });
  }
  await rig.start();
  const folder = mkdtempSync(join(tmpdir(), 'mascd-search-'));
  const socket = join(folder, 'control');
  const config = { masc: { domain: 1, pools: [] }, leases: rig.settings };
  const daemon = { leases: rig.engine, sightings: new SightingTable(rig.clock), node: NO_MASC, config };
  const handlers = {
    ...searchHandlers(daemon),
    'GET /v1/lookup': lookup(daemon),
    'GET /v1/map': mapRoute(daemon),
  };
  const server = createServer(router(handlers, () => {})).listen(socket);
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    rmSync(folder, { recursive: true });
  });
  const client = new ControlClient(socket);
  const get = async (name, query) => checkAnswer(`GET /v1/${name}`, await client.get(name, query));
  return {
    rig,
    socket,
    get,
    names: async (query) => (await get('leases', query)).map(({ name }) => name),
    /** As after a restart, or on another server of the domain. */
    forgetPages: () => Object.assign(handlers, searchHandlers(daemon)),
  };
}

export const PLANT = [
  { at: 'ff15::8000:a', name: 'six' },
  { at: '239.1.10.2', name: 'Caméra  Straße', labels: { Site: 'Zürich', note: 'a "b"\nc\\d' } },
  {
    at: ['239.1.9.1', '239.1.200.1'],
    name: 'pair',
    labels: { site: 'Oslo' },
    streams: [
      { name: 'red', port: 5004, source: '10.0.0.7' },
      { name: 'audio', port: 5006, labels: { site: 'Łódź' } },
      { name: 'blue', on: 1, port: 5004 },
    ],
  },
  { at: '239.1.10.20', name: 'ΟΔΟΣ 한국', streams: [{ name: 'audio' }] },
  { at: '239.2.0.1', name: 'stray', client: '192.0.2.9' },
];

/** `count` leases from 239.1.0.0 on, in no order. */
export const scattered = (count) =>
  Array.from({ length: count }, (_, index) => (index * 7919) % count).map((n) => ({
    at: 0xef010000 + n,
    name: `n${n}`,
  }));
