import type { Address } from '../address/address.js';
import { isMulticast, prefixAt } from '../address/prefix.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';
import type { Seen, Sighting, SightingSink, Statement, Via, Witness } from './sighting.js';

export type Limits = Readonly<Record<Via, { readonly all: number; readonly each: number }>>;

/**
 * How many streams the table keeps for each way of reporting: from `all` reporters together, and from `each` one. The
 * limits are separate, so that a flood of SAP cannot crowd out NMOS or the API.
 */
export const LIMITS: Limits = {
  sap: { all: 16_384, each: 4096 },
  nmos: { all: 32_768, each: 8192 },
  api: { all: 65_536, each: 32_768 },
};
/**
 * The longest name or location that a sighting keeps, in UTF-16 code units. At three bytes for each, such a text
 * still fits in the name of a lease.
 */
export const LONGEST_TEXT = 80;
/** When a stream is reported in several ways, its name and location come from the earliest in this list. */
const BEST_FIRST: readonly Via[] = ['nmos', 'sap', 'api'];

export interface TableWatcher {
  /** Called when a group's sightings change in more than their times. `isSeen` says whether any remain. */
  changed(address: Address, isSeen: boolean): void;
  leftOut(statement: Statement): void;
}

interface Entry extends Witness {
  readonly statement: StoredStatement;
}

interface StoredStatement extends Statement {
  entries: readonly Entry[];
  lastSeen: Seconds;
  timer: Timer | undefined;
}

interface Merged {
  readonly firstSeen: Seconds;
  readonly entries: Set<Entry>;
}

/** Returns the reason why sightings of this address are ignored, or undefined if they are kept. */
export function whyIgnored(address: Address): string | undefined {
  if (!isMulticast(prefixAt(address))) return 'is not a multicast address';
  const isLinkLocal =
    typeof address === 'number' ? address >>> 8 === 0xe00000 : ((address >> 112n) & 15n) <= 2n;
  return isLinkLocal ? 'is link-local' : undefined;
}

/**
 * Holds the streams that are reported to be in use. A full table refuses new streams and evicts nothing, so noise
 * cannot push out what is there.
 */
export class SightingTable implements SightingSink {
  /** The number of sightings, which are the distinct combinations of source, group and port that are reported. */
  size = 0;
  readonly entries: Record<Via, number> = { sap: 0, nmos: 0, api: 0 };
  /** How many streams the size limits have kept out since the daemon started. */
  readonly leftOut: Record<Via, number> = { sap: 0, nmos: 0, api: 0 };
  watcher: TableWatcher | undefined;
  private readonly statements = new Map<string, StoredStatement>();
  private readonly shares = new Map<string, number>();
  /** The sightings, keyed by group and then by port and source. */
  private readonly byGroup = new Map<Address, Map<string, Merged>>();

  constructor(
    private readonly clock: Clock,
    private readonly limits = LIMITS,
  ) {}

  report(statement: Statement, seen: readonly Seen[], lifetime: Seconds): boolean {
    const { via, reporter, key } = statement;
    const share = `${via} ${reporter}`;
    const id = `${share}\0${key}`;
    const stored = this.statements.get(id) ?? {
      via,
      reporter,
      key,
      entries: [],
      lastSeen: 0,
      timer: undefined,
    };
    const old = new Map(stored.entries.map((entry) => [identityOf(entry), entry]));
    const said = new Map<string, Seen>();
    for (const one of lifetime > 0 ? seen : [])
      if (!whyIgnored(one.address) && (!one.isIdle || !said.has(identityOf(one))))
        said.set(identityOf(one), one);

    const { all, each } = this.limits[via];
    const used = this.shares.get(share) ?? 0;
    const dropped = [...old.keys()].filter((identity) => !said.has(identity)).length;
    let room = Math.min(all - this.entries[via], each - used) + dropped;
    const entries: Entry[] = [];
    for (const [identity, one] of said) {
      const before = old.get(identity);
      if (!before && room-- <= 0) continue;
      const entry = entryOf(one, stored);
      if (before && saysTheSame(before, entry)) {
        old.delete(identity);
        entries.push(before);
      } else {
        this.add(entry);
        entries.push(entry);
      }
    }
    // Old entries are removed after the new ones are added, so that a sighting whose name changes keeps its
    // `firstSeen`.
    for (const entry of old.values()) this.remove(entry);

    const growth = entries.length - stored.entries.length;
    this.entries[via] += growth;
    if (used + growth > 0) this.shares.set(share, used + growth);
    else this.shares.delete(share);
    stored.entries = entries;
    stored.lastSeen = this.clock.monotonic();
    if (entries.length > 0) this.statements.set(id, stored);
    else this.statements.delete(id);
    stored.timer ??= this.expiry(stored);
    if (entries.length > 0 && lifetime < Infinity) stored.timer.start(lifetime);
    else stored.timer.stop();

    if (entries.length === said.size) return true;
    this.leftOut[via] += said.size - entries.length;
    this.watcher?.leftOut(statement);
    return false;
  }

  stop(): void {
    for (const { timer } of this.statements.values()) timer?.stop();
  }

  groups(): Address[] {
    return [...this.byGroup.keys()];
  }

  /** Returns the sightings on a group, with the oldest first. */
  on(address: Address): Sighting[] {
    return [...(this.byGroup.get(address)?.values() ?? [])].map((merged) => this.sightingOf(merged));
  }

  /** Returns the sighting that has the same source, group and port as `seen`. */
  like(seen: Seen): Sighting | undefined {
    const merged = this.byGroup.get(seen.address)?.get(senderOf(seen));
    return merged && this.sightingOf(merged);
  }

  /**
   * Makes the timer that removes a report's streams when its lifetime ends. A closure made inside `report` would keep
   * all that method's variables in memory.
   */
  private expiry(stored: StoredStatement): Timer {
    return this.clock.timer(() => this.report(stored, [], 0));
  }

  private add(entry: Entry): void {
    const { address } = entry;
    const group = this.byGroup.get(address) ?? new Map<string, Merged>();
    const merged = group.get(senderOf(entry)) ?? { firstSeen: this.clock.monotonic(), entries: new Set() };
    if (merged.entries.add(entry).size === 1) this.size++;
    this.byGroup.set(address, group.set(senderOf(entry), merged));
    this.watcher?.changed(address, true);
  }

  private remove(entry: Entry): void {
    const { address } = entry;
    const group = this.byGroup.get(address) as Map<string, Merged>;
    const { entries } = group.get(senderOf(entry)) as Merged;
    entries.delete(entry);
    if (entries.size === 0 && group.delete(senderOf(entry))) this.size--;
    if (group.size === 0) this.byGroup.delete(address);
    this.watcher?.changed(address, group.size > 0);
  }

  private sightingOf({ firstSeen, entries }: Merged): Sighting {
    const rank = ({ isIdle, statement }: Entry): number =>
      BEST_FIRST.indexOf(statement.via) + (isIdle ? BEST_FIRST.length : 0);
    const witnesses = [...entries].sort(
      (a, b) => rank(a) - rank(b) || b.statement.lastSeen - a.statement.lastSeen,
    );
    const { address, port, source, isIdle } = witnesses[0] as Entry;
    // A report with an infinite lifetime holds until it is withdrawn, so its streams count as seen just now.
    const timeOf = ({ statement }: Entry): Seconds =>
      statement.timer?.running ? statement.lastSeen : this.clock.monotonic();
    return {
      address,
      port,
      source,
      isIdle,
      name: witnesses.find(({ name }) => name)?.name,
      where: witnesses.find(({ where }) => where)?.where,
      vias: [...new Set(witnesses.map(({ statement }) => statement.via))] as [Via, ...Via[]],
      firstSeen,
      lastSeen: witnesses.reduce((latest, entry) => Math.max(latest, timeOf(entry)), firstSeen),
      witnesses,
    };
  }
}

const senderOf = ({ port, source }: Seen): string => `${port ?? ''} ${source ?? ''}`;
const identityOf = (seen: Seen): string => `${seen.address} ${senderOf(seen)}`;

function entryOf(
  { address, port, source, name, where, isIdle, isRemote }: Seen,
  statement: StoredStatement,
): Entry {
  return {
    address,
    port,
    source: cut(source),
    name: cut(name),
    where: cut(where),
    isIdle,
    isRemote,
    statement,
  };
}

function saysTheSame(a: Seen, b: Seen): boolean {
  return a.name === b.name && a.where === b.where && a.isIdle === b.isIdle && a.isRemote === b.isRemote;
}

/** Shortens a text to LONGEST_TEXT and copies it, since a slice would keep the whole of a packet's text in memory. */
function cut(text: string | undefined): string | undefined {
  const whole = text?.trim();
  if (!whole) return undefined;
  const short = whole.length > LONGEST_TEXT ? `${whole.slice(0, LONGEST_TEXT - 1)}…` : whole;
  return [...short.replace(/\p{Cs}/gu, '')].join('');
}
