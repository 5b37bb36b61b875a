import { type Address, familyOf } from '../address/address.js';
import { type Range, sameRange } from '../address/range.js';
import type { ScopeName } from '../address/scope.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';
import type { Boundary, MzapTimers } from './settings.js';
import type { Zam } from './wire.js';

/** For each family. With MAX_NAME_OCTETS it keeps MADCAP's scope list within one datagram. */
export const MAX_ZONES = 64;
const MAX_NAME_OCTETS = 600;
/** MADCAP passes names on, and there a tag is ASCII and never empty (RFC 2730 §3.10). */
const LANGUAGE_TAG = /^[!-~]+$/;
/** Changes are published together, so that a flood costs little. */
const SETTLE: Seconds = 0.25;

interface Announcement {
  readonly zoneId: Address;
  readonly origin: Address;
  readonly interface: string;
}

export interface KnownZone extends Range {
  readonly names: readonly ScopeName[];
  readonly big: boolean;
  /** The first addresses of the zones that it nests in. */
  readonly inside: readonly Address[];
  /** Undefined for a zone that is bounded here. */
  readonly learnt: (Announcement & { readonly remaining: Seconds }) | undefined;
}

interface Entry extends Range {
  names: readonly ScopeName[];
  big: boolean;
  /** The router whose word is taken, until `fromUntil`; undefined for a zone that is bounded here. */
  from: Announcement | undefined;
  fromUntil: Seconds;
  /** What the zone's other routers have said: how long it lasts, and how long it is big. */
  othersUntil: Seconds;
  bigUntil: Seconds;
  since: Seconds;
  heard: Seconds;
  /** When a NIM last said so, by the other zone's first address. */
  readonly notInside: Map<Address, Seconds>;
}

const expiry = (entry: Entry): Seconds => Math.max(entry.fromUntil, entry.othersUntil);

/** The zones that a node is in, and how they nest (RFC 2776 §6.1, RFC 2907 §4). Its times are monotonic. */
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

  /** The zones that are bounded here need no announcement, and heed only another router's Big bit. */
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
    // Whatever else two routers disagree on, one that says "big" means that MASC divides these addresses.
    if (isOther && zam.big) {
      known.bigUntil = Math.max(known.bigUntil, until);
      this.changed();
    }
    if (isOther && (!known.from || !sameRange(known, zam))) return;
    if (!known && !this.makeRoom(zam)) return;
    const entry = known && sameRange(known, zam) ? known : this.add(zam);
    // ZONES_EXIST_TIMER ran out, so its nesting is decided anew (RFC 2907 §4.2).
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

  /** A NIM about an unknown zone can be dropped: the wait starts anyway when that zone is first heard. */
  hearNim(inner: Address, outer: Address): void {
    const entry = this.entries.get(inner);
    if (!entry || !this.entries.has(outer)) return;
    entry.notInside.set(outer, this.clock.monotonic());
    this.changed();
  }

  stop(): void {
    this.timer.stop();
  }

  /** When NEST_NO_DECISION_TIMER runs out for a pair. */
  private nestsFrom(inner: Entry, outer: Entry): Seconds {
    if (inner === outer || familyOf(inner.first) !== familyOf(outer.first)) return Infinity;
    const denied = inner.notInside.get(outer.first) ?? -Infinity;
    return Math.max(inner.since, outer.since, denied) + this.timers().nestNoDecision;
  }

  /** When ZONES_EXIST_TIMER does. */
  private nestsUntil(inner: Entry, outer: Entry): Seconds {
    return Math.min(inner.heard, outer.heard) + this.timers().zonesExist;
  }

  /** Only a zone that has been silent for our own hold time gives way, whatever hold time it asked for. */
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

  /** It replaces a zone that starts at the same address, of which only the others' Big bit is kept. */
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

  /** Forgets what has expired, and waits for the next moment at which `zones` differs. */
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

/** As many names as are worth keeping, the default one first. */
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
