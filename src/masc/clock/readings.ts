// What the node knows of its peers' clocks, and which of those readings have a say. checked-clock.ts has the essay.
import type { Clock, Seconds } from '../../time/clock.js';
import { DAY, MINUTE } from '../../time/duration.js';
import { isHeld, isPending } from '../compare.js';
import { type NodeSettings, type PeerSettings, patience } from '../settings.js';
import type { Claim } from '../wire/claim.js';
import { type Greeting, Standing } from '../wire/extension.js';

/** 2026-01-01. An earlier time comes from a clock that has not been set. */
export const EARLIEST: Seconds = 1_767_225_600;
/** A timestamp has 32 bits, and ends in 2106. */
export const LATEST: Seconds = 2 ** 32 - 7 * DAY;
/** A peer's time is known only to within the delay of its message. */
export const MIN_TOLERANCE: Seconds = MINUTE;
/** A smaller change of the host's offset is drift, or the time between reading its two clocks. */
export const SMALLEST_STEP: Seconds = 1;

export function isPossible(time: Seconds): boolean {
  return time >= EARLIEST && time <= LATEST;
}

/** Two clocks agree if they are no further apart than this (§12.3). */
export function toleranceOf({ timers }: NodeSettings): Seconds {
  return Math.max(timers.clockSkew, MIN_TOLERANCE);
}

/** How long a doubt lasts if no peer speaks. A node that wins nothing by silence trusts no clock by silence either. */
export function longestDoubt({ winBy, timers }: NodeSettings): Seconds {
  return winBy === 'confirmation' ? Infinity : timers.waitingPeriod;
}

/** A peer's clock, as it was last seen. */
export interface Reading {
  readonly peer: PeerSettings;
  /** The peer's time, less our monotonic clock. */
  readonly offset: Seconds;
  readonly standing: Standing;
  /** A timestamp shows the time if its claim is new, and otherwise only that it is at least that late. */
  readonly source: 'greeting' | 'new claim' | 'old claim';
  /** The host's own offset at the time, which shows whether its clock has been stepped since. */
  readonly hostOffset: Seconds;
  /** This time and the next are on the monotonic clock. */
  readonly takenAt: Seconds;
  /** When the session closed; Infinity while it is up. */
  leftAt: Seconds;
}

/** The readings that have a say about the host's clock. */
export interface Poll {
  readonly witnesses: readonly Reading[];
  /** The best standing comes first. */
  readonly dissenters: readonly Reading[];
  /** Dissenters that agree with each other and outnumber this node and its witnesses, or none. */
  readonly majority: readonly Reading[];
  /** All of these readings were taken before the host's clock was stepped. */
  readonly isStale: boolean;
}

export class Readings {
  private readonly byAddress = new Map<string, Reading>();
  /** The offsets that peers showed when the operator vouched for the host's clock instead. */
  private overruled: Seconds[] = [];

  constructor(
    private readonly host: Clock,
    private readonly settings: () => NodeSettings,
  ) {}

  greeted(peer: PeerSettings, { time, standing }: Greeting): void {
    this.record(peer, time, standing, 'greeting');
  }

  /** A peer that sends no greeting shows its clock in a claim that it has just made, or in a prefix from the future. */
  claimed(peer: PeerSettings, claim: Claim): void {
    const tolerance = toleranceOf(this.settings());
    const ahead = claim.timestamp - this.host.wall();
    const isTelling = ahead > tolerance ? isHeld(claim) : isPending(claim) && ahead >= -tolerance;
    if (isTelling && isPossible(claim.timestamp))
      this.record(peer, claim.timestamp, Standing.UNTESTED, isPending(claim) ? 'new claim' : 'old claim');
  }

  left({ address }: PeerSettings): void {
    const reading = this.byAddress.get(address);
    if (reading) reading.leftAt = Math.min(reading.leftAt, this.host.monotonic());
  }

  /** The times that peers now show against the host's have no more say, even in a later session. */
  overrule(): void {
    const others = this.all.filter((reading) => !this.agreesWithHost(reading) && !this.isOverruled(reading));
    this.overruled.push(...others.map(({ offset }) => offset));
  }

  /** The host's clock has jumped, so it is no longer the one that the operator vouched for. */
  reinstate(): void {
    this.overruled = [];
  }

  /** Drops the readings that no longer count. Returns when time alone next changes a poll, on the monotonic clock. */
  prune(ours: Standing): Seconds {
    this.dropSuperseded();
    const settings = this.settings();
    const { timers, peers } = settings;
    const now = this.host.monotonic();
    let next = Infinity;
    for (const [address, { standing, source, takenAt, leftAt }] of this.byAddress) {
      // Being cut off must not make a wrong clock right. But a peer that had no better clock may be gone for good.
      const memory = standing > ours ? longestDoubt(settings) : patience(timers);
      // A plain peer does not say when its clock is set, but it renews whatever it holds within a lifetime.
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

  /** Connected peers whose clocks differ from the host's, whether or not they have a say. */
  get differing(): Reading[] {
    return this.all.filter(
      (reading) => isConnected(reading) && this.isTelling(reading) && !this.agreesWithHost(reading),
    );
  }

  /**
   * Forgets what departed peers said once there is better evidence. They must not count again when that evidence
   * leaves in its turn, or the verdict would change with every session that opens or closes.
   */
  private dropSuperseded(): void {
    const fresh = this.all.filter((reading) => this.hasSay(reading) && !this.isStale(reading));
    if (fresh.length === 0) return;
    // A peer that has only just left may be back at once, so it still counts against a witness.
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
    if (!isPossible(this.host.monotonic() + reading.offset) || !this.isTelling(reading)) return false;
    // A peer that doubts its own clock can agree with ours, but cannot speak against it.
    const mayDissent = reading.standing !== Standing.WRONG && !this.isOverruled(reading);
    return mayDissent || this.agreesWithHost(reading);
  }

  /** A step back cannot be a pause, so a peer that stays connected through one is still read rightly. */
  private isStale(reading: Reading): boolean {
    const step = this.hostOffset - reading.hostOffset;
    return (isConnected(reading) ? step : Math.abs(step)) >= SMALLEST_STEP;
  }

  private isTelling(reading: Reading): boolean {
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
