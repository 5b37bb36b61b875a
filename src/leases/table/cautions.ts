// What is worth a warning about a lease, but no refusal: a plan that is in service is recorded with its flaws.
import type { Address } from '../../address/address.js';
import { ethernetKey, ethernetTwins, formatEthernet, isFlooded } from '../../address/groups.js';
import { formatAddress } from '../../address/text.js';
import { each, type Pace, type Work } from '../../time/slices.js';
import { namesOf } from '../details.js';
import type { Lease } from '../lease.js';
import type { LeaseTable } from './table.js';

/** A lease, or what would be one. */
export type Subject = Pick<Lease, 'id' | 'name' | 'addresses' | 'details'>;

export const MOST_CAUTIONS = 100;

/** Equal for names that differ only by case, spacing or Unicode form. */
function folded(name: string): string {
  const plain = /^[ -~]*$/.test(name) ? name : name.normalize('NFKC').toUpperCase();
  return plain.toLowerCase().replace(/[\s\p{Default_Ignorable_Code_Point}]/gu, '');
}

/** FNV-1a, cut to a small integer: a million of those take less room than the folded names. */
function nameKey(name: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0, text = folded(name); at < text.length; at++)
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 2;
}

/** The IDs of leases, by their names' keys and their IPv6 groups' Ethernet keys, which are negative. */
class SimilarityIndex {
  private readonly ids = new Map<number, string | string[]>();

  get(key: number): readonly string[] {
    const ids = this.ids.get(key) ?? [];
    return typeof ids === 'string' ? [ids] : ids;
  }

  note(lease: Subject, change: 1 | -1): void {
    const groups = typeof lease.addresses[0] === 'bigint' ? lease.addresses.map(ethernetKey) : [];
    for (const key of [...namesOf(lease).map(nameKey), ...groups]) {
      // A few are enough for a warning, however many share the key.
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
  /** Made when it is first needed, so that it costs a MADCAP server nothing. */
  private index: SimilarityIndex | undefined;
  private isIndexed: Promise<void> | undefined;

  constructor(
    private readonly table: LeaseTable,
    private readonly pace: () => Pace,
  ) {}

  /** Call it when a lease enters or leaves the table. */
  note(lease: Lease, change: 1 | -1): void {
    this.index?.note(lease, change);
  }

  /** Holds the subjects against each other and against the other leases. They may be in the table or not. */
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
    /** By what each is about, as a pair is met from both sides. */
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
