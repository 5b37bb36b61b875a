import type { Address } from '../address/address.js';
import { ethernetKey } from '../address/groups.js';
import type { GroupsByEthernet } from '../leases/pool/avoidance.js';
import type { Work } from '../time/slices.js';
import { type Conflict, conflictsAmong, type Facts } from './rules.js';
import type { ConflictKind } from './sighting.js';
import type { SightingTable } from './table.js';

const keyOf = ({ kind, address, port }: Conflict): string => `${kind} ${address} ${port}`;

/**
 * Keeps the current conflicts. Every conflict is among groups that map to one Ethernet address, so a change needs
 * only that Ethernet address to be examined again, and the counts are always ready to read.
 */
export class Conflicts {
  readonly counts: Record<ConflictKind, number> = {
    duplicate: 0,
    source: 0,
    foreign: 0,
    ethernet: 0,
    unleased: 0,
  };
  total = 0;
  onNew: ((conflict: Conflict) => void) | undefined;
  private readonly found = new Map<number, readonly Conflict[]>();
  private readonly stale = new Set<number>();
  private round: Iterator<number> | undefined;

  constructor(
    private readonly table: SightingTable,
    private readonly seen: GroupsByEthernet,
    private readonly facts: () => Facts,
  ) {}

  /**
   * Marks a group to be checked for conflicts by the next `update`. It must be called whenever the group's sightings or
   * lease change.
   */
  touch(address: Address): void {
    if (this.seen.isEmpty && this.total === 0) return;
    const key = ethernetKey(address);
    if (this.seen.on(key).size > 0 || this.found.has(key)) this.stale.add(key);
    else this.stale.delete(key);
  }

  /**
   * Marks the next `count` Ethernet addresses, in rotation, to be checked for conflicts again. This catches the changes
   * for which nothing calls `touch`: a MASC claim or a local subnet changes, or time passes.
   */
  markStale(count = Infinity): void {
    if (count === Infinity || !this.round) this.round = this.seen.keys();
    for (let left = count; left > 0 && this.round; left--) {
      const next = this.round.next();
      if (next.done) this.round = undefined;
      else this.stale.add(next.value);
    }
  }

  get isStale(): boolean {
    return this.stale.size > 0;
  }

  /**
   * Finds the conflicts anew for every Ethernet address that was marked as changed when the update began. Several
   * updates may safely run at once.
   */
  *update(): Work {
    const facts = this.facts();
    for (const key of [...this.stale]) if (this.stale.delete(key)) yield this.examine(key, facts);
  }

  all(): Conflict[] {
    return [...this.found.values()].flat();
  }

  private examine(key: number, facts: Facts): void {
    const before = this.found.get(key) ?? [];
    const groups = new Map([...this.seen.on(key)].map((address) => [address, this.table.on(address)]));
    const after = conflictsAmong(groups, facts);
    if (after.length > 0) this.found.set(key, after);
    else this.found.delete(key);
    for (const { kind } of before) this.counts[kind]--;
    for (const { kind } of after) this.counts[kind]++;
    this.total += after.length - before.length;
    const known = new Set(before.map(keyOf));
    for (const conflict of after) if (!known.has(keyOf(conflict))) this.onNew?.(conflict);
  }
}
