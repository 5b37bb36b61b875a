// A caution is a warning about a lease that is granted all the same: a name that resembles another, or a group that
// switches handle badly. It is no refusal, because a plan that is already in service must be recorded with its flaws.
import type { Address } from '../../address/address.js';
import { ethernetKey, ethernetTwins, formatEthernet, isFlooded } from '../../address/groups.js';
import { formatAddress } from '../../address/text.js';
import { each, type Pace, type Work } from '../../time/slices.js';
import { namesOf } from '../details.js';
import type { Lease } from '../lease.js';
import type { LeaseTable } from './table.js';

/** The lease that a caution is about. It may be only proposed, as in the dry run of an import. */
export type Subject = Pick<Lease, 'id' | 'name' | 'addresses' | 'details'>;

export const MOST_CAUTIONS = 100;

/** Returns the same text for names that differ only by case, spacing or Unicode form. */
function folded(name: string): string {
  const plain = /^[ -~]*$/.test(name) ? name : name.normalize('NFKC').toUpperCase();
  return plain.toLowerCase().replace(/[\s\p{Default_Ignorable_Code_Point}]/gu, '');
}

/** Hashes a folded name to a small integer with FNV-1a. A million such keys take less memory than the folded names. */
function nameKey(name: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0, text = folded(name); at < text.length; at++)
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 2;
}

/**
 * Finds the IDs of leases by the hash of a name, or by the Ethernet key of an IPv6 group. Ethernet keys of IPv6 groups
 * are negative, so both kinds of key fit in one map.
 */
class SimilarityIndex {
  private readonly ids = new Map<number, string | string[]>();

  get(key: number): readonly string[] {
    const ids = this.ids.get(key) ?? [];
    return typeof ids === 'string' ? [ids] : ids;
  }

  note(lease: Subject, change: 1 | -1): void {
    const groups = typeof lease.addresses[0] === 'bigint' ? lease.addresses.map(ethernetKey) : [];
    for (const key of [...namesOf(lease).map(nameKey), ...groups]) {
      // At most eight leases are kept for each key, since a warning names only one of them.
      const ids = this.get(key)
        .filter((id) => id !== lease.id)
        .slice(0, 7);
      if (change > 0) ids.push(lease.id);
      if (ids.length === 0) this.ids.delete(key);
      else this.ids.set(key, ids.length === 1 ? (ids[0] as string) : ids);
    }
  }
}

export class Cautions {
  /**
   * The index of similar names and groups is built when a warning is first asked for, so a server that only answers
   * MADCAP never pays for it.
   */
  private index: SimilarityIndex | undefined;
  private isIndexed: Promise<void> | undefined;

  constructor(
    private readonly table: LeaseTable,
    private readonly pace: () => Pace,
  ) {}

  /** Keeps the index up to date. `change` is 1 when a lease enters the table, and -1 when it leaves. */
  note(lease: Lease, change: 1 | -1): void {
    this.index?.note(lease, change);
  }

  /**
   * Returns warnings from comparing the subjects with each other and with all leases. A subject need not be in the
   * table.
   */
  async about(subjects: Iterable<Subject>): Promise<string[]> {
    this.isIndexed ??= this.buildIndex();
    await this.isIndexed;
    return this.pace().run(this.check(subjects));
  }

  private *check(subjects: Iterable<Subject>): Work<string[]> {
    const seen = new Map<string, Subject>();
    const groups = new Map<number, [Address, Subject]>();
    const index = new SimilarityIndex();
    const holders = (key: number): Subject[] =>
      [...index.get(key), ...(this.index?.get(key) ?? [])].flatMap(
        (id) => seen.get(id) ?? this.table.leases.get(id) ?? [],
      );
    /**
     * Warnings are keyed by the address or name that they are about, so that a pair of leases is reported only once.
     */
    const found = new Map<string, string>();
    for (const subject of subjects) {
      seen.set(subject.id, subject);
      index.note(subject, 1);
      for (const address of subject.addresses) {
        const key = ethernetKey(address);
        const [twin, holder] = groups.get(key) ?? this.twinOf(address, holders) ?? [];
        groups.set(key, [address, subject]);
        if (isFlooded(address)) found.set(`${address}`, flooded(address, subject));
        else if (twin !== undefined && holder && !found.has(`ethernet ${key}`))
          found.set(`ethernet ${key}`, sharesEthernet([address, subject], [twin, holder]));
      }
      for (const name of namesOf(subject)) {
        const key = nameKey(name);
        const text = found.has(`name ${key}`) ? undefined : lookAlike(name, subject, holders(key));
        if (text) found.set(`name ${key}`, text);
      }
      if (found.size > MOST_CAUTIONS)
        return [...[...found.values()].slice(0, MOST_CAUTIONS), 'There are more warnings than these.'];
      yield;
    }
    return [...found.values()];
  }

  private twinOf(address: Address, holders: (key: number) => Subject[]): [Address, Subject] | undefined {
    const key = ethernetKey(address);
    const candidates =
      typeof address === 'number'
        ? ethernetTwins(address)
        : holders(key).flatMap(({ addresses }) => addresses);
    for (const twin of candidates) {
      const holder = twin !== address && ethernetKey(twin) === key && this.table.leaseOf(twin);
      if (holder) return [twin, holder];
    }
    return undefined;
  }

  private buildIndex(): Promise<void> {
    const index = new SimilarityIndex();
    this.index = index;
    return this.pace().run(each(this.table.leases.values(), (lease) => index.note(lease, 1)));
  }
}

function lookAlike(name: string, subject: Subject, holders: readonly Subject[]): string | undefined {
  const quoted = JSON.stringify(name);
  for (const holder of holders) {
    const where = formatAddress(holder.addresses[0] as Address);
    for (const other of namesOf(holder)) {
      if (other === name && holder.id !== subject.id)
        return `${quoted} is also the name of a stream on ${where}.`;
      if (other !== name && folded(other) === folded(name))
        return `${quoted} differs from ${JSON.stringify(other)} (${where}) only by case, spacing or Unicode form. They count as two names.`;
    }
  }
  return undefined;
}

function called(address: Address, { name }: Subject): string {
  return formatAddress(address) + (name === undefined ? '' : ` (${JSON.stringify(name)})`);
}

function flooded(address: Address, subject: Subject): string {
  return `${called(address, subject)} has the Ethernet address of a link-local group, so switches flood it to every port.`;
}

function sharesEthernet(one: [Address, Subject], other: [Address, Subject]): string {
  return `${called(...one)} and ${called(...other)} share the Ethernet address ${formatEthernet(one[0])}, so a switch may send both to the receivers of either.`;
}
