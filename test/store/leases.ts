import { afterAll, onTestFinished } from 'vitest';
import type { News } from '../../src/leases/store.js';
import { postgresLeases } from '../../src/store/postgres/leases.js';
import { requires } from '../support/needs.js';
import { Cluster, POSTGRES } from '../support/postgres.js';

export const DOMAIN = 64512;
export const address = (n) => 0xef0a0000 + n;

/** Lease N has address N, unless told otherwise. */
export const lease = (n, more = {}) => ({
  id: n.toString(16).padStart(8, '0'),
  name: undefined,
  client: undefined,
  addresses: [address(n)],
  start: 1_800_000_000,
  expires: 1_800_003_600,
  heldUntil: 1_800_003_660,
  keep: undefined,
  shared: false,
  ...more,
});
export const grant = (after) => ({ before: undefined, after });
export const end = (before) => ({ before, after: undefined });
export const audited = (action, before, after, time = 100, by = 'user root') => ({
  before,
  after,
  audit: { time, action, by },
});

/** One transaction, and the update that it brought. */
export async function write(store, ...writes) {
  let seen: News;
  await store.transact(writes.length > 0, (update) => {
    seen = { ...update, leases: update.leases.toSorted((a, b) => a.id.localeCompare(b.id)) };
    return writes;
  });
  return seen;
}
export const read = (store) => write(store);

/** One cluster for the tests of a file, started by the first that needs it. */
export function sharedCluster() {
  let cluster: Promise<Cluster>;
  afterAll(async () => (await cluster)?.remove());
  return (context) => {
    requires(context, POSTGRES);
    cluster ??= Cluster.create();
    return cluster;
  };
}

export function connect(url, limits?, domain = DOMAIN) {
  const store = postgresLeases(url, domain, limits);
  onTestFinished(() => store.close());
  return store;
}
