// What the node knows of its peers' clocks, and which of those readings count for or against the host's clock.
// ../checked-clock.ts explains the terms.
import type { Clock, Seconds } from '../../time/clock.js';
import { DAY, MINUTE } from '../../time/duration.js';
import { isHeld, isPending } from '../compare.js';
import { type NodeSettings, type PeerSettings, patience } from '../settings.js';
import type { Claim } from '../wire/claim.js';
import { type Greeting, Standing } from '../wire/extension.js';

/** The earliest possible time, 2026-01-01. An earlier time comes from a clock that has not been set. */
export const EARLIEST: Seconds = 1_767_225_600;
/** The latest possible time, a week before the 32 bits of a claim's timestamp run out in 2106. */
export const LATEST: Seconds = 2 ** 32 - 7 * DAY;
/** Clocks within a minute always agree, since a peer's time is known only to within the delay of its message. */
export const MIN_TOLERANCE: Seconds = MINUTE;
/**
 * The least change of the host's clock that counts as a step. Less is drift, or the time that reading a clock takes.
 */
export const SMALLEST_STEP: Seconds = 1;

export function isPossible(time: Seconds): boolean {
  return time >= EARLIEST && time <= LATEST;
}

/** The seconds by which two clocks may differ and still agree (§12.3). */
export function toleranceOf({ timers }: NodeSettings): Seconds {
  return Math.max(timers.clockSkew, MIN_TOLERANCE);
}

/**
 * The seconds that a doubt about the clock lasts if no peer speaks. Under `win-by: confirmation` it lasts for ever,
 * since such a node takes silence as proof of nothing.
 */
export function longestDoubt({ winBy, timers }: NodeSettings): Seconds {
  return winBy === 'confirmation' ? Infinity : timers.waitingPeriod;
}

/** A peer's clock, as it was last seen. */
export interface Reading {
  readonly peer: PeerSettings;
  /** The peer's wall-clock time minus this host's monotonic clock. */
  readonly offset: Seconds;
  readonly standing: Standing;
  /**
   * Where the peer's time was read. A greeting or a new claim shows the peer's present time. An old claim shows only
   * that the peer's clock is at least that late.
   */
  readonly source: 'greeting' | 'new claim' | 'old claim';
  /**
   * The offset of the host's own clock when the reading was taken, which shows whether that clock has stepped since.
   */
  readonly hostOffset: Seconds;
  /** When the reading was taken, on the monotonic clock. */
  readonly takenAt: Seconds;
  /** When the peer's session closed, on the monotonic clock, or Infinity while the session is up. */
  leftAt: Seconds;
}

/**
 * The readings that count for or against the host's clock. A witness agrees with that clock, and a dissenter does not.
 */
export interface Poll {
  readonly witnesses: readonly Reading[];
  /** The readings that disagree with the host's clock, with those of the best supported clocks first. */
  readonly dissenters: readonly Reading[];
  /**
   * The peers that disagree with the host's clock but agree with each other, if they outnumber this node and the peers
   * that agree with it. Otherwise the list is empty.
   */
  readonly majority: readonly Reading[];
  /** Whether every reading in the poll was taken before the host's clock last stepped. */
  readonly isStale: boolean;
}

export class Readings {
  private readonly byAddress = new Map<string, Reading>();
  /** The clock offsets of the peers that the operator overruled, by vouching for the host's clock. */
  private overruled: Seconds[] = [];

  constructor(
    private readonly host: Clock,
    private readonly settings: () => NodeSettings,
  ) {}

  greeted(peer: PeerSettings, { time, standing }: Greeting): void {
    this.record(peer, time, standing, 'greeting');
  }

  /**
   * Reads the clock of a peer that sends no greeting. Such a peer shows its time in a claim that it has just made, or
   * in a held prefix whose timestamp lies in this node's future.
   */
  claimed(peer: PeerSettings, claim: Claim): void {
    const tolerance = toleranceOf(this.settings());
    const ahead = claim.timestamp - this.host.wall();
    const showsTime = ahead > tolerance ? isHeld(claim) : isPending(claim) && ahead >= -tolerance;
    if (showsTime && isPossible(claim.timestamp))
      this.record(peer, claim.timestamp, Standing.UNTESTED, isPending(claim) ? 'new claim' : 'old claim');
  }

  left({ address }: PeerSettings): void {
    const reading = this.byAddress.get(address);
    if (reading) reading.leftAt = Math.min(reading.leftAt, this.host.monotonic());
  }

  /**
   * Ignores from now on each peer's clock that differs from the host's, because the operator has vouched for the
   * host's. That holds in the peer's later sessions too, until its clock is set.
   */
  overrule(): void {
    const others = this.all.filter((reading) => !this.agreesWithHost(reading) && !this.isOverruled(reading));
    this.overruled.push(...others.map(({ offset }) => offset));
  }

  /**
   * Lets the peers' clocks that the operator overruled count again. Call this when the host's clock has jumped, and so
   * no longer shows the time that the operator vouched for.
   */
  reinstate(): void {
    this.overruled = [];
  }

  /**
   * Drops the readings that no longer count. Returns the time on the monotonic clock at which the vote on the host's
   * clock may next change without new input.
   */
  prune(ours: Standing): Seconds {
    this.dropSuperseded();
    const settings = this.settings();
    const { timers, peers } = settings;
    const now = this.host.monotonic();
    let next = Infinity;
    for (const [address, { standing, source, takenAt, leftAt }] of this.byAddress) {
      // A departed peer with a better clock is remembered long, so that losing the session cannot make a wrong clock
      // trusted. Any other is soon forgotten, since it may be gone for good.
      const memory = standing > ours ? longestDoubt(settings) : patience(timers);
      // A plain RFC 2909 peer does not report that its clock has been corrected. It renews its prefixes within a
      // lifetime, though, so a reading from a claim is dropped after that long.
      const end = Math.min(
        leftAt + memory,
        source === 'greeting' ? Infinity : takenAt + timers.claimLifetime,
      );
      const isRemoved = leftAt < Infinity && !peers.some((peer) => peer.address === address);
      if (end <= now || isRemoved) this.byAddress.delete(address);
      else next = Math.min(next, ...[end, leftAt + patience(timers)].filter((time) => time > now));
    }
    return next;
  }

  poll(): Poll {
    const voters = this.voters();
    const witnesses = voters.filter((reading) => this.agreesWithHost(reading));
    const dissenters = voters
      .filter((reading) => !this.agreesWithHost(reading))
      .sort((a, b) => b.standing - a.standing);
    const sideOf = (one: Reading): Reading[] => dissenters.filter((other) => this.agrees(other, one.offset));
    const leader = dissenters.find((one) => sideOf(one).length > witnesses.length + 1);
    const majority = leader ? sideOf(leader) : [];
    return { witnesses, dissenters, majority, isStale: voters.every((reading) => this.isStale(reading)) };
  }

  /**
   * The readings of connected peers whose clocks differ from the host's, including those that have no vote on whether
   * it is trusted.
   */
  get differing(): Reading[] {
    return this.all.filter(
      (reading) => isConnected(reading) && this.showsTime(reading) && !this.agreesWithHost(reading),
    );
  }

  /**
   * Drops the clock readings of disconnected peers once another peer has given a newer one. They must not count again
   * when that other peer leaves too, or the verdict would change with every session that opens or closes.
   */
  private dropSuperseded(): void {
    const fresh = this.all.filter((reading) => this.hasSay(reading) && !this.isStale(reading));
    if (fresh.length === 0) return;
    // A peer that has only just left may be back at once, so its reading still counts against a peer that agrees.
    const isWitnessed = fresh.some((reading) => isConnected(reading) && this.agreesWithHost(reading));
    const goneBy = isWitnessed ? this.host.monotonic() - patience(this.settings().timers) : -Infinity;
    for (const [address, reading] of this.byAddress) {
      if (isConnected(reading)) continue;
      if (this.isStale(reading) || reading.leftAt <= goneBy) this.byAddress.delete(address);
    }
  }

  private voters(): Reading[] {
    const heard = this.all.filter((reading) => this.hasSay(reading));
    const fresh = heard.filter((reading) => !this.isStale(reading));
    return fresh.length > 0 ? fresh : heard;
  }

  private hasSay(reading: Reading): boolean {
    if (!isPossible(this.host.monotonic() + reading.offset) || !this.showsTime(reading)) return false;
    // A peer that doubts its own clock can agree with ours, but cannot speak against it.
    const mayDissent = reading.standing !== Standing.WRONG && !this.isOverruled(reading);
    return mayDissent || this.agreesWithHost(reading);
  }

  /**
   * Whether the host's clock has stepped since a reading was taken. A step forward may have been a pause of the host,
   * which spoils every reading. A step back cannot, so it leaves the reading of a connected peer valid.
   */
  private isStale(reading: Reading): boolean {
    const step = this.hostOffset - reading.hostOffset;
    return (isConnected(reading) ? step : Math.abs(step)) >= SMALLEST_STEP;
  }

  private showsTime(reading: Reading): boolean {
    return reading.source !== 'old claim' || reading.offset - this.hostOffset > toleranceOf(this.settings());
  }

  private isOverruled(reading: Reading): boolean {
    return this.overruled.some((offset) => this.agrees(reading, offset));
  }

  private agreesWithHost(reading: Reading): boolean {
    return this.agrees(reading, this.hostOffset);
  }

  private agrees(reading: Reading, offset: Seconds): boolean {
    return Math.abs(reading.offset - offset) <= toleranceOf(this.settings());
  }

  private record(peer: PeerSettings, time: Seconds, standing: Standing, source: Reading['source']): void {
    const takenAt = this.host.monotonic();
    const { hostOffset } = this;
    const reading = { peer, offset: time - takenAt, standing, source, hostOffset, takenAt, leftAt: Infinity };
    this.byAddress.set(peer.address, reading);
  }

  private get all(): Reading[] {
    return [...this.byAddress.values()];
  }

  private get hostOffset(): Seconds {
    return this.host.wall() - this.host.monotonic();
  }
}

function isConnected({ leftAt }: Reading): boolean {
  return leftAt === Infinity;
}
