// Finds the standing problems of the leases and their address space, which `mascctl show status` lists.
import { inside, without } from '../../address/prefix-set.js';
import { printable } from '../../address/printable.js';
import { prefixesOf } from '../../address/range.js';
import { formatAddress, formatPrefix, formatRange } from '../../address/text.js';
import { andMore, count } from '../../address/words.js';
import { timeJson } from '../../time/json.js';
import type { LeaseDemand } from '../granting/demand.js';
import { rangesInPools } from '../pool/segments.js';
import type { LeaseSettings, Supply } from '../settings.js';
import { type Stranded, suspendedSpace } from '../table/space.js';
import type { LeaseTable } from '../table/table.js';

interface Facts extends Supply {
  readonly table: LeaseTable;
  readonly demand: LeaseDemand;
  readonly settings: LeaseSettings;
  readonly stranded: Record<Stranded, number>;
}

const some = (leases: number): string => count(leases, 'lease is', 'leases are');
const firstOf = (names: readonly string[]): string => `${names[0]}${andMore(names.length)}`;

/** Each function returns the operator's text for one kind of problem, or false while that problem does not exist. */
const READERS = {
  'leases-lost': ({ stranded: { lost } }) =>
    lost > 0 &&
    `${some(lost)} lost: outside the space that this node leases from, where others may get the same addresses. Bring that space back, or move each holder and release its lease. See "mascctl show leases".`,

  'leases-suspended': (facts) => {
    const { table, demand, settings, stranded, suspended } = facts;
    if (stranded.suspended === 0) return false;
    const space = without(suspendedSpace(facts, settings), [
      ...facts.local,
      ...settings.ranges.flatMap(prefixesOf),
    ]);
    const [needed] = demand.neededIn(space, 1) ?? [];
    // `neededIn` finds only the leases that MASC must hold space for, such as kept ones. If it finds none, the message
    // names any suspended prefix that has a leased or offered address.
    const where = needed ?? suspended.find((prefix) => table.pool.takenIn(prefix) > 0);
    const why =
      where && ` The space of ${formatAddress(where.address)} ${demand.supplier.whySuspended(where)}.`;
    return `${some(stranded.suspended)} suspended: not renewed for now, though the addresses stay with their holders.${why ?? ''} See "mascctl show leases".`;
  },

  'leases-ending': ({ table, demand, settings, local, outlook }) => {
    if (outlook.ending.length === 0) return false;
    // A lease inside `leases.ranges` goes on when its prefix ends, so those ranges are left out.
    const ending = without([...outlook.ending], settings.ranges.flatMap(prefixesOf));
    for (const held of local.toSorted((a, b) => a.expires - b.expires)) {
      const [needed] = demand.neededIn(inside(ending, held), 1) ?? [];
      if (!needed) continue;
      const { name, id } = table.leaseOf(needed.address) ?? {};
      return `Kept leases, such as ${printable(JSON.stringify(name ?? id))} on ${formatAddress(needed.address)}, lie in ${formatPrefix(held)}, which will not be renewed and ends on ${timeJson(held.expires)}. Check "pools" and "exclude" here and in each domain above, or move the holders before then. See "mascctl show prefixes".`;
    }
    return false;
  },

  'leases-untrusted': ({ table, settings, outlook: { untrusted } }) => {
    if (!untrusted || settings.disabled) return false;
    const places = [...untrusted.map(formatPrefix), ...settings.ranges.map(formatRange)];
    const hasFresh = table.pool.freeLists.some(({ segment }) => !segment.closed);
    const where =
      places.length > 0
        ? ` No address is chosen from ${firstOf(places)}${hasFresh ? '' : ', and there is no fresh space for now'}.`
        : '';
    return `This node was restored from a backup or has lost its state, so leases that are on air may be missing from it.${where} Put them back with "mascctl import" or "mascctl lease request --address", then run "mascctl trust leases".`;
  },

  'leases-full': ({ demand }) => {
    const places = demand.shortage.places();
    return (
      places.length > 0 &&
      `A lease was refused because too few addresses are free in ${firstOf(places)}, and there is no pool or parent to claim more from. Release leases, or add to leases.ranges and reload. See "mascctl map".`
    );
  },

  'leasing-disabled': ({ table: { leases }, settings: { disabled } }) =>
    disabled !== undefined &&
    leases.size > 0 &&
    `This node has ${count(leases.size, 'lease')}, but refuses every request and renewal: ${disabled}.`,

  'ranges-in-pool': ({ table, demand, settings, outlook }) => {
    const overlaps = rangesInPools(settings, outlook);
    if (overlaps.length === 0) return false;
    const isUsed = table.pool.freeLists.some(
      ({ segment, taken }) => segment.closed === 'in-pool' && taken > 0,
    );
    const advice =
      isUsed || !demand.isLoaded()
        ? `MASC is claiming the addresses of the leases that run there. Once it has, take the overlap out of leases.ranges and reload.`
        : 'No lease depends on the overlap, so take it out of leases.ranges and reload.';
    return `leases.ranges overlaps a MASC pool in ${firstOf(overlaps.map(formatRange))}, so nothing new is leased there except in prefixes that this domain holds. ${advice}`;
  },
} satisfies Record<string, (facts: Facts) => string | false>;

export interface Trouble {
  readonly kind: keyof typeof READERS;
  readonly text: string;
}

export const TROUBLE_KINDS = Object.keys(READERS) as Trouble['kind'][];

export function troublesOf(
  table: LeaseTable,
  demand: LeaseDemand,
  settings: LeaseSettings,
  stranded: Record<Stranded, number>,
): Trouble[] {
  const facts = { ...demand.supplier.space(), table, demand, settings, stranded };
  return TROUBLE_KINDS.flatMap((kind) => {
    const text = READERS[kind](facts);
    return text ? { kind, text } : [];
  });
}
