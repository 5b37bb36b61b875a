// Works out how one store's leases merge into another store, and checks the result. It reads and writes neither store.
import type { Address } from '../../address/address.js';
import { formatAddress } from '../../address/text.js';
import { DAEMON, type Entry } from '../../leases/history.js';
import type { Lease } from '../../leases/lease.js';
import { FREED_MEMORY } from '../../leases/store.js';
import { EARLIEST } from '../../masc/checked-clock.js';
import type { Seconds } from '../../time/clock.js';
import { termsOf } from '../lease-row.js';
import type { StoreContents } from '../sqlite/transfer.js';

/** A collision is two leases that cannot both exist. `what` names the ID, name or address that they have in common. */
interface Collision {
  readonly moving: Lease;
  readonly staying: Lease;
  readonly what: string;
}

export interface MergePlan {
  readonly collisions: readonly Collision[];
  /** `ending` has the target's expired leases that collide with moving ones, and must be ended first. */
  readonly ending: readonly Lease[];
  /** `lacking` has the leases, freed addresses and history entries that must be added to the target. */
  readonly lacking: StoreContents;
}

/**
 * Plans a merge. What the target already has is left out, so a move can be repeated. If two leases have the same ID,
 * name or address and one has expired, that one is dropped.
 */
export function reconcile(source: StoreContents, target: StoreContents, now: Seconds): MergePlan {
  const isOver = ({ keep, heldUntil }: Lease): boolean =>
    keep === undefined && heldUntil <= now && heldUntil >= EARLIEST;
  const ids = new Map<string, Lease>();
  const names = new Map<string | undefined, Lease>();
  const holders = new Map<Address, Lease>();
  for (const lease of target.leases) {
    ids.set(lease.id, lease);
    if (lease.name !== undefined) names.set(lease.name, lease);
    for (const address of lease.addresses) holders.set(address, lease);
  }

  const collisions: Collision[] = [];
  const ending = new Set<Lease>();
  const leases: Lease[] = [];
  const expiries: Entry[] = [];
  for (const moving of source.leases) {
    const twin = ids.get(moving.id);
    if (twin && leaseKey(twin) === leaseKey(moving)) continue;
    const rivals = new Map<Lease | undefined, string>([
      [twin, 'their ID'],
      [names.get(moving.name), 'their name'],
    ]);
    for (const address of moving.addresses.toReversed())
      if (holders.has(address)) rivals.set(holders.get(address), formatAddress(address));
    rivals.delete(undefined);
    if (rivals.size > 0 && isOver(moving)) {
      if (!twin) expiries.push(expiryOf(moving));
      continue;
    }
    leases.push(moving);
    for (const [staying, what] of rivals as Map<Lease, string>) {
      if (isOver(staying)) ending.add(staying);
      else collisions.push({ moving, staying, what });
    }
  }

  const freed = source.freed.filter((address) => !holders.has(address));
  const history = without(source.history.concat(expiries), target.history);
  return { collisions, ending: [...ending], lacking: { leases, freed, history } };
}

/** Returns the contents that the target should have after the merge. */
export function combine(target: StoreContents, { ending, lacking }: MergePlan): StoreContents {
  const ended = new Set(ending);
  const freed = new Set([...target.freed, ...ending.flatMap(({ addresses }) => addresses)]);
  for (const { addresses } of lacking.leases) for (const address of addresses) freed.delete(address);
  for (const address of lacking.freed) freed.delete(address);
  return {
    leases: target.leases.filter((lease) => !ended.has(lease)).concat(lacking.leases),
    freed: [...freed].concat(lacking.freed).slice(-FREED_MEMORY),
    history: target.history.concat(ending.map(expiryOf), lacking.history),
  };
}

/**
 * Compares a store that was read back with what it should have, and names the first thing that is missing or different.
 */
export function firstDifference(
  found: StoreContents,
  target: StoreContents,
  plan: MergePlan,
): string | undefined {
  const wanted = combine(target, plan);
  const leases = new Map(found.leases.map((lease) => [lease.id, lease]));
  const wrong = wanted.leases.find((lease) => {
    const copy = leases.get(lease.id);
    return !copy || leaseKey(copy) !== leaseKey(lease);
  });
  if (wrong) return `the lease ${wrong.id}`;
  const [entry] = without(wanted.history, found.history);
  if (entry) return `the history of the lease ${entry.id}`;
  const freed = plan.lacking.freed.slice(-FREED_MEMORY);
  const isInOrder = freed.every((address, index) => found.freed.at(index - freed.length) === address);
  return isInOrder ? undefined : 'the order of the freed addresses';
}

export function expiryOf({ id, name, addresses, details, heldUntil }: Lease): Entry {
  return { time: heldUntil, action: 'expired', by: DAEMON, id, name, addresses, details };
}

export function leaseKey(lease: Lease): string {
  const { id, name, client, addresses, details } = lease;
  return JSON.stringify([id, name, client, addresses.join(), details, termsOf(lease)]);
}

function entryKey({ time, action, by, id, name, formerName, addresses, details }: Entry): string {
  return JSON.stringify([time, action, by, id, name, formerName, addresses.join(), details]);
}

/** Returns `entries` without `others`. Each of the `others` removes only one entry that equals it. */
function without(entries: readonly Entry[], others: readonly Entry[]): readonly Entry[] {
  if (others.length === 0) return entries;
  const counts = new Map<string, number>();
  for (const other of others) {
    const key = entryKey(other);
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return entries.filter((entry) => {
    const key = entryKey(entry);
    const count = counts.get(key);
    if (count) counts.set(key, count - 1);
    return !count;
  });
}
