// Whether the lease that has a row's group is the file's own, or somebody else's.

import type { Work } from '../../time/slices.js';
import { detailsOf } from '../details.js';
import type { Lease } from '../lease.js';
import type { LeaseTable } from '../table/table.js';
import type { Row } from './adoption.js';
import type { RelatedRows } from './related-rows.js';

/** The names that leases had before they were renamed, by ID. Undefined stands for having had none. */
export type FormerNames = ReadonlyMap<string, ReadonlySet<string | undefined>>;

export class Ownership {
  former: FormerNames = new Map();
  private readonly names = new Map<Lease, ReadonlySet<string | undefined>>();

  constructor(private readonly table: LeaseTable) {}

  /**
   * The IDs of the leases that have a row's group but not its name. Only their past can tell more.
   * Those that no row names come first, as the likeliest to have been renamed.
   */
  *leasesUnderOtherNames(rows: readonly Row[]): Work<string[]> {
    const [ids, named] = [new Set<string>(), new Set<string>()];
    for (const row of rows) {
      const holder = this.table.leaseOf(row.address);
      if (holder && holder.client === undefined) (this.has(holder, row.name) ? named : ids).add(holder.id);
      yield;
    }
    return [false, true].flatMap((isNamed) => [...ids].filter((id) => named.has(id) === isNamed));
  }

  /** What a lease calls a row. Streams follow a renaming, so the old name in a file still means them. */
  nameIn(lease: Lease, name: string | undefined): string | undefined {
    const isFormer = this.former.get(lease.id)?.has(name) && !this.has(lease, name);
    return name === undefined || isFormer ? lease.name : name;
  }

  /** Gives a test of whether a row may use the holder of its group: a row that hangs together with it names that. */
  *test(rows: readonly Row[], related: RelatedRows): Work<(index: number, holder: Lease) => boolean> {
    const rowSets = new Map<string, Set<number | undefined>>();
    const rowSetsOf = (lease: Lease): Set<number | undefined> => {
      let found = rowSets.get(lease.id);
      if (!found) {
        const names = [...this.namesOf(lease), ...(this.former.get(lease.id) ?? [])];
        found = new Set(names.map((name) => (name === undefined ? undefined : related.ofName(name))));
        rowSets.set(lease.id, found);
      }
      return found;
    };
    // Only an import makes a kept lease without a name.
    for (const [index, { name, address }] of rows.entries()) {
      const holder = name === undefined ? this.table.leaseOf(address) : undefined;
      if (
        holder?.keep !== undefined &&
        (holder.name === undefined || this.former.get(holder.id)?.has(undefined))
      )
        rowSetsOf(holder).add(related.ofRow(index));
      yield;
    }
    return (index, holder) => {
      const row = rows[index] as Row;
      if (holder.client !== undefined) return false;
      if (row.name !== undefined && row.name === holder.name) return true;
      return (
        rowSetsOf(holder).has(related.ofRow(index)) || (holder.name === undefined && describes(row, holder))
      );
    };
  }

  private has(lease: Lease, name: string | undefined): boolean {
    return lease.name === name || this.namesOf(lease).has(name);
  }

  private namesOf(lease: Lease): ReadonlySet<string | undefined> {
    let names = this.names.get(lease);
    if (!names) {
      names = new Set([lease.name, ...detailsOf(lease).streams.map(({ name }) => name)]);
      this.names.set(lease, names);
    }
    return names;
  }
}

/** Whether a row says nothing that the lease does not, as after an export. */
function describes({ name, address, port, source, labels }: Row, lease: Lease): boolean {
  return detailsOf(lease).streams.some(
    (stream) =>
      stream.address === address &&
      stream.name === name &&
      stream.port === port &&
      stream.source === source &&
      Object.entries(labels).every(([key, value]) => stream.labels[key] === value),
  );
}

export function holderText({ client, name, id }: Lease): string {
  if (client !== undefined) return `is leased to the MADCAP client ${client}`;
  return name === undefined
    ? `is in the lease ${id}, which has no name`
    : `is leased to ${JSON.stringify(name)}`;
}
