import { type Address, familyOf } from '../address/address.js';
import { type Range, sameRange } from '../address/range.js';
import type { ScopeName } from '../address/scope.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';
import type { Boundary, MzapTimers } from './settings.js';
import type { Zam } from './wire.js';

/**
 * The most zones that are learnt for each address family. Together with MAX_NAME_OCTETS, this keeps MADCAP's scope
 * list within one datagram.
 */
export const MAX_ZONES = 64;
const MAX_NAME_OCTETS = 600;
/**
 * Zone names are passed on to MADCAP clients, and MADCAP's language tags are ASCII and never empty (RFC 2730 §3.10).
 */
const LANGUAGE_TAG = /^[!-~]+$/;
/**
 * Changes to the zones are collected for this long and then published together, so that a flood of messages costs
 * little.
 */
const SETTLE: Seconds = 0.25;

interface Announcement {
  readonly zoneId: Address;
  readonly origin: Address;
  readonly interface: string;
}

export interface KnownZone extends Range {
  readonly names: readonly ScopeName[];
  readonly big: boolean;
  /** The zones in which this zone nests, each identified by its first address. */
  readonly inside: readonly Address[];
  /**
   * The announcement from which the zone was learnt. It is undefined for a zone whose boundary is configured on this
   * node.
   */
  readonly learnt: (Announcement & { readonly remaining: Seconds }) | undefined;
}

interface Entry extends Range {
  names: readonly ScopeName[];
  big: boolean;
  /**
   * The announcement that gave the zone's names and Zone ID. No other router's replaces it before `fromUntil`. It is
   * undefined for a zone whose boundary is configured on this node.
   */
  from: Announcement | undefined;
  fromUntil: Seconds;
  /**
   * Announcements from routers other than the one in `from` keep the zone alive until `othersUntil`. Those with the Big
   * bit keep that bit set until `bigUntil`.
   */
  othersUntil: Seconds;
  bigUntil: Seconds;
  since: Seconds;
  heard: Seconds;
  /**
   * For each other zone, keyed by its first address, when a Not-Inside Message last said that this zone is not inside
   * it.
   */
  readonly notInside: Map<Address, Seconds>;
}

const expiry = (entry: Entry): Seconds => Math.max(entry.fromUntil, entry.othersUntil);

/**
 * Learns the zones that this node is in, and how they nest (RFC 2776 §6.1, RFC 2907 §4). All its times are on the
 * monotonic clock.
 */
export class Listener {
  private readonly entries = new Map<Address, Entry>();
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly timers: () => MzapTimers,
    onChange: () => void,
    private readonly onFull: () => void,
  ) {
    this.timer = clock.timer(() => {
      this.review();
      onChange();
    });
  }

  get zones(): KnownZone[] {
    const now = this.clock.monotonic();
    const all = [...this.entries.values()].filter((entry) => expiry(entry) > now);
    return all.map((entry) => ({
      first: entry.first,
      last: entry.last,
      names: entry.names,
      big: entry.big || entry.bigUntil > now,
      inside: all
        .filter((outer) => this.nestsFrom(entry, outer) <= now && now < this.nestsUntil(entry, outer))
        .map(({ first }) => first),
      learnt: entry.from && { ...entry.from, remaining: expiry(entry) - now },
    }));
  }

  /**
   * Sets the zones whose boundaries are configured on this node. They never expire, and other routers' announcements
   * can only set their Big bit.
   */
  setOwn(boundaries: readonly Boundary[]): void {
    for (const entry of this.entries.values())
      if (!entry.from && !boundaries.some((own) => sameRange(own, entry))) this.forget(entry);
    for (const own of boundaries) {
      const known = this.entries.get(own.first);
      const entry = known && sameRange(known, own) ? known : this.add(own);
      const { names, big } = own;
      Object.assign(entry, {
        names,
        big,
        from: undefined,
        fromUntil: Infinity,
        heard: Infinity,
      });
    }
    this.changed();
  }

  hearZam(zam: Zam, name: string): void {
    const now = this.clock.monotonic();
    const known = this.entries.get(zam.first);
    const until = now + zam.holdTime;
    const isOther = known !== undefined && known.from?.origin !== zam.origin;
    // The Big bit of any router is believed, even if it disagrees about the range, since the bit means that MASC
    // divides these addresses.
    if (isOther && zam.big) {
      known.bigUntil = Math.max(known.bigUntil, until);
      this.changed();
    }
    if (isOther && (!known.from || !sameRange(known, zam))) return;
    if (!known && !this.makeRoom(zam)) return;
    const entry = known && sameRange(known, zam) ? known : this.add(zam);
    // If the zone was silent until ZONES_EXIST_TIMER ran out, its nesting is decided anew (RFC 2907 §4.2).
    if (now >= entry.heard + this.timers().zonesExist) entry.since = now;
    entry.heard = now;
    if (!isOther || entry.fromUntil <= now) {
      entry.from = { zoneId: zam.zoneId, origin: zam.origin, interface: name };
      entry.fromUntil = until;
      entry.names = fitting(zam.names);
      entry.big = zam.big;
    } else entry.othersUntil = Math.max(entry.othersUntil, until);
    this.changed();
  }

  /**
   * Records that the zone `inner` is not inside `outer`. A NIM about an unknown zone can be dropped, since the wait
   * before deciding on nesting starts only when that zone is first heard.
   */
  hearNim(inner: Address, outer: Address): void {
    const entry = this.entries.get(inner);
    if (!entry || !this.entries.has(outer)) return;
    entry.notInside.set(outer, this.clock.monotonic());
    this.changed();
  }

  stop(): void {
    this.timer.stop();
  }

  /**
   * Returns the time from which `inner` counts as nested in `outer`, which is when their NEST_NO_DECISION_TIMER runs
   * out.
   */
  private nestsFrom(inner: Entry, outer: Entry): Seconds {
    if (inner === outer || familyOf(inner.first) !== familyOf(outer.first)) return Infinity;
    const denied = inner.notInside.get(outer.first) ?? -Infinity;
    return Math.max(inner.since, outer.since, denied) + this.timers().nestNoDecision;
  }

  /**
   * Returns the time at which `inner` stops counting as nested in `outer`, which is when either zone's
   * ZONES_EXIST_TIMER runs out.
   */
  private nestsUntil(inner: Entry, outer: Entry): Seconds {
    return Math.min(inner.heard, outer.heard) + this.timers().zonesExist;
  }

  /**
   * Returns whether there is room for another zone. A full table evicts only a zone that has not been announced for
   * this node's ZAM-HOLDTIME, whatever hold time its announcement gave.
   */
  private makeRoom({ first }: Range): boolean {
    const learnt = [...this.entries.values()].filter(
      (entry) => entry.from && familyOf(entry.first) === familyOf(first),
    );
    if (learnt.length < MAX_ZONES) return true;
    const silent = learnt.find(({ heard }) => heard + this.timers().zamHoldtime <= this.clock.monotonic());
    if (silent) this.forget(silent);
    else this.onFull();
    return silent !== undefined;
  }

  /**
   * Adds an entry for a zone. It replaces any zone that starts at the same address, and inherits only the time until
   * which that zone's Big bit stays set.
   */
  private add({ first, last }: Range): Entry {
    const now = this.clock.monotonic();
    const bigUntil = this.entries.get(first)?.bigUntil ?? now;
    const times = { fromUntil: now, othersUntil: now, bigUntil, since: now, heard: now };
    const entry = { first, last, names: [], big: false, from: undefined, notInside: new Map(), ...times };
    this.entries.set(first, entry);
    return entry;
  }

  private forget({ first }: Entry): void {
    this.entries.delete(first);
    for (const other of this.entries.values()) other.notInside.delete(first);
  }

  private changed(): void {
    if (this.timer.remaining > SETTLE) this.timer.start(SETTLE);
  }

  /** Forgets the expired zones, and sets the timer for the next moment at which the result of `zones` will change. */
  private review(): void {
    const now = this.clock.monotonic();
    for (const entry of this.entries.values()) if (expiry(entry) <= now) this.forget(entry);
    const all = [...this.entries.values()];
    const next = all
      .flatMap((entry) => [
        expiry(entry),
        entry.bigUntil,
        this.nestsUntil(entry, entry),
        ...all.map((outer) => this.nestsFrom(entry, outer)),
      ])
      .reduce((soonest, time) => (time > now && time < soonest ? time : soonest), Infinity);
    if (next < Infinity) this.timer.start(Math.max(next - now, SETTLE));
  }
}

/** Keeps as many of a zone's names as fit in MAX_NAME_OCTETS, with the default name first. */
function fitting(names: readonly ScopeName[]): ScopeName[] {
  let octets = 0;
  return names
    .filter(({ language }) => LANGUAGE_TAG.test(language))
    .toSorted((a, b) => Number(b.isDefault) - Number(a.isDefault))
    .filter(({ language, name }) => {
      octets += 3 + Buffer.byteLength(language + name);
      return octets <= MAX_NAME_OCTETS;
    });
}
