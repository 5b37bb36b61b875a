// Checks the invariants that LeaseTable, Pool and Batches state in their comments. It reads their private fields,
// and recomputes each index and count from the leases and offers alone.
import { ethernetKey } from '../../src/address/groups.js';
import { contains } from '../../src/address/range.js';
import { formatAddress } from '../../src/address/text.js';
import { blockOf } from '../../src/leases/pool/pool.js';

/** Throws if an invariant is broken. No transaction may be running, so it first waits for those that are. */
export async function checkInvariants({ engine, store }) {
  await engine.batches.idle;
  const { table } = engine;
  const faults = [...tableFaults(table), ...poolFaults(table.pool), ...storeFaults(table, store)];
  if (faults.length > 0) throw new Error(`broken invariants: ${faults.join('; ')}`);
}

function* tableFaults(table) {
  const [leases, offers] = [[...table.leases.values()], [...table.offers.values()]];
  const held = new Set();
  for (const holder of [...leases, ...offers]) {
    for (const address of holder.addresses) {
      if (held.has(address)) yield `${formatAddress(address)} has two holders`;
      if (table.pool.holderOf(address) !== holder)
        yield `the pool has the wrong holder for ${formatAddress(address)}`;
      held.add(address);
    }
  }
  for (const address of keysOf(table.pool.holders))
    if (!held.has(address)) yield `${formatAddress(address)} is taken without a lease or offer`;

  const named = leases.filter(({ name }) => name !== undefined);
  if (table.names.size !== named.length || named.some((lease) => table.named(lease.name) !== lease))
    yield 'the name index is wrong';
  if (table.leased !== leases.flatMap(({ addresses }) => addresses).length) yield 'the leased count is wrong';
  if (table.offered !== offers.flatMap(({ addresses }) => addresses).length)
    yield 'the offered count is wrong';
  const clients = [...leases, ...offers].flatMap(({ client }) => client ?? []);
  if (!isCountOf(clients, table.perClient)) yield 'the counts by client are wrong';

  const scheduled = new Set(
    [...table.calendar.values(), table.due, table.stalled].flatMap((ids) => [...ids]),
  );
  for (const { id } of leases) if (!scheduled.has(id)) yield `the lease ${id} will never fall due`;
}

function* poolFaults(pool) {
  const taken = keysOf(pool.holders);
  const byEthernet = new Map(keysOf(pool.ethernet).map((key) => [key, pool.ethernet.get(key)]));
  if (!isCountOf(taken.map(ethernetKey), byEthernet)) yield 'the counts by Ethernet key are wrong';
  if (!isCountOf(taken.map(blockOf), pool.blocks)) yield 'the counts by block are wrong';
  for (const [index, list] of pool.byAddress.entries()) {
    const { segment } = list;
    const where = `the segment at ${formatAddress(segment.first)}`;
    if (index > 0 && pool.byAddress[index - 1].segment.last >= segment.first)
      yield `${where} is out of order`;
    if (list.taken !== taken.filter((address) => contains(segment, address)).length)
      yield `${where} miscounts its taken addresses`;
  }
}

function* storeFaults(table, store) {
  const textOf = (lease) => {
    // An end that a clock step has moved may still be waiting to be saved.
    const heldUntil = table.leases.get(lease.id)?.moved?.isSaved === false ? undefined : lease.heldUntil;
    const { name, client, addresses, start, expires, keep, shared, details } = lease;
    return JSON.stringify([name, client, addresses.join(), start, expires, heldUntil, keep, shared, details]);
  };
  for (const id of new Set([...table.leases.keys(), ...store.leases.keys()])) {
    const [inTable, inStore] = [table.leases.get(id), store.leases.get(id)];
    if (!inTable || !inStore || textOf(inTable) !== textOf(inStore))
      yield `the table and the store differ in the lease ${id}`;
  }
}

function keysOf(pagedMap) {
  const keys = [];
  pagedMap.forEachKey((key) => keys.push(key));
  return keys;
}

/** Whether `counts` says how often each item occurs, and has no other keys. */
function isCountOf(items, counts) {
  const wanted = new Map();
  for (const item of items) wanted.set(item, (wanted.get(item) ?? 0) + 1);
  return wanted.size === counts.size && [...wanted].every(([item, count]) => counts.get(item) === count);
}
