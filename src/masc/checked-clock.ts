// A lifetime is a time on the wall clock (§7.3), so a wrong clock frees what is in use. §12.3 allows for skew up to
// `clock-skew`; this file deals with more. A clock is doubted when
//
//   - it shows a time at which this program cannot be running, or that a claim cannot carry,
//   - it has jumped, or is behind the time at which the state was saved, and no peer agrees with it yet, or
//   - peers disagree with it, and at least as much speaks for theirs (see Standing).
//
// Meanwhile the node goes by the last time that it trusted, or by its peers'. So what it holds and caches does not
// expire early, and it goes on passing claims between others.
import type { Clock, Seconds, Timer } from '../time/clock.js';
import { DAY, formatDuration, HOUR, MINUTE } from '../time/duration.js';
import { isHeld, isPending } from './claims/compare.js';
import { type NodeSettings, type PeerSettings, patience, peerName } from './settings.js';
import type { ClockMark } from './storage.js';
import type { Problem } from './views.js';
import type { Claim } from './wire/claim.js';
import { type Greeting, Standing } from './wire/extension.js';

/** 2026-01-01. An earlier time comes from a clock that has not been set. */
export const EARLIEST: Seconds = 1_767_225_600;
/** A timestamp has 32 bits, and ends in 2106. */
const LATEST: Seconds = 2 ** 32 - 7 * DAY;
/** A peer's time is known only to within the delay of its message. */
const MIN_TOLERANCE: Seconds = MINUTE;

/** A peer's clock, as its distance from our monotonic one. */
interface PeerClock {
  readonly peer: PeerSettings;
  readonly offset: Seconds;
  readonly standing: Standing;
  /** A timestamp shows the time if its claim is new, and otherwise only that it is at least that late. */
  readonly source: 'greeting' | 'new claim' | 'old claim';
  /** When its session closed, on the monotonic clock. */
  leftAt: Seconds;
}

/** The host's clock while that can be trusted, and the best guess while it cannot. */
export class CheckedClock implements Clock {
  /** What peers are told. */
  standing: Standing = Standing.UNTESTED;
  /** False while the guess is no more than the time at which the node last stopped. */
  isGuessGood = true;
  private reason: string | undefined;
  /** What spoke for the clock when it was last trusted. */
  private earned: Standing = Standing.UNTESTED;
  // Each offset is a wall-clock time less the monotonic one.
  private hostOffset: Seconds;
  private trustedOffset: Seconds;
  private guessOffset: Seconds = 0;
  /** The guess is the time of peers for which more speaks. */
  private isGuessTold = false;
  private steadySince: Seconds;
  /** The clock has not been trusted since the start. */
  private isFromDisk = true;
  /** What to save while the clock is doubted: it must be doubted again after a restart. */
  private saved: Standing | undefined;
  private readonly peers = new Map<string, PeerClock>();

  constructor(
    private readonly host: Clock,
    private readonly settings: () => NodeSettings,
    mark: ClockMark | undefined,
  ) {
    const now = host.monotonic();
    this.steadySince = now;
    this.hostOffset = host.wall() - now;
    this.trustedOffset = (mark?.time ?? EARLIEST) - now;
    this.saved = mark?.standing;
    this.earned = mark?.standing || Standing.UNTESTED;
    this.assess();
  }

  wall(): Seconds {
    const wall = this.host.wall();
    const now = this.host.monotonic();
    // The host may tell of a step only later, and nothing may expire by it meanwhile.
    if (Math.abs(wall - now - this.hostOffset) >= 1) this.assess();
    return this.reason === undefined ? wall : Math.min(now + this.guessOffset, LATEST);
  }

  monotonic(): Seconds {
    return this.host.monotonic();
  }

  timer(onFire: () => void): Timer {
    return this.host.timer(onFire);
  }

  /** Why the host's clock is not trusted, if it is not. */
  get doubt(): string | undefined {
    this.wall();
    return this.reason;
  }

  get hostTime(): Seconds {
    return this.host.wall();
  }

  get tolerance(): Seconds {
    return Math.max(this.settings().timers.clockSkew, MIN_TOLERANCE);
  }

  /** How much later than `wall` it may really be. */
  get uncertainty(): Seconds {
    if (this.reason === undefined) return 0;
    const told = this.voters.filter(({ source }) => source === 'greeting').map(({ offset }) => offset);
    const own = isPossible(this.hostTime) ? [this.hostOffset] : [];
    return Math.max(this.guessOffset, ...own, ...told) - this.guessOffset;
  }

  get mark(): ClockMark | undefined {
    // A peer with no better clock than ours must not move the saved time back.
    const guess = this.wall();
    const time =
      this.reason === undefined || this.isGuessTold ? guess : this.monotonic() + this.trustedOffset;
    const standing = this.reason === undefined ? this.earned : this.saved;
    return standing === undefined ? undefined : { time, standing };
  }

  /** The node has won space. */
  used(): void {
    if (this.earned === Standing.UNTESTED && this.reason === undefined) this.earned = Standing.USED;
  }

  /** The operator vouches for the host's clock. Returns false if it shows an impossible time. */
  trust(): boolean {
    if (!isPossible(this.hostTime)) return false;
    this.peers.clear();
    this.trustedOffset = this.hostOffset;
    this.earned = this.saved = Standing.WITNESSED;
    this.assess();
    return true;
  }

  greeted(peer: PeerSettings, { time, standing }: Greeting): void {
    const offset = time - this.monotonic();
    this.peers.set(peer.address, { peer, offset, standing, source: 'greeting', leftAt: Infinity });
  }

  /** A peer that sends no greeting shows its clock in a claim that it has just made, or in a prefix from the future. */
  claimed(peer: PeerSettings, claim: Claim): void {
    const ahead = claim.timestamp - this.hostTime;
    const isTelling = ahead > this.tolerance ? isHeld(claim) : isPending(claim) && ahead >= -this.tolerance;
    if (!isTelling || !isPossible(claim.timestamp)) return;
    const offset = claim.timestamp - this.monotonic();
    const standing = Standing.UNTESTED;
    this.peers.set(peer.address, {
      peer,
      offset,
      standing,
      source: isPending(claim) ? 'new claim' : 'old claim',
      leftAt: Infinity,
    });
  }

  left({ address }: PeerSettings): void {
    const known = this.peers.get(address);
    if (known) known.leftAt = this.monotonic();
  }

  /** Judges the clock afresh. Returns how soon time alone may change the result. */
  assess(): Seconds {
    const { timers, peers } = this.settings();
    const now = this.monotonic();
    const offset = this.hostTime - now;
    const step = Math.abs(offset - this.hostOffset);
    if (step >= 1) this.hostOffset = offset;
    if (step >= MIN_TOLERANCE) this.steadySince = now;

    let next = Infinity;
    const isOver = (time: Seconds): boolean => {
      if (time > now) next = Math.min(next, time - now);
      return time <= now;
    };
    for (const [address, { standing, leftAt }] of this.peers) {
      // Being cut off must not make a wrong clock right. But a peer that had no better clock may be gone for good.
      const memory = standing > this.earned ? this.longestDoubt : patience(timers);
      if (isOver(leftAt + memory) || (leftAt < Infinity && !peers.some((peer) => peer.address === address)))
        this.peers.delete(address);
    }
    const { voters, tolerance } = this;
    const dissenters = voters.filter((peer) => !this.agrees(peer, offset));
    const witnesses = voters.length - dissenters.length;
    const [best] = dissenters.toSorted((a, b) => b.standing - a.standing);
    const majority = dissenters.find(
      (one) => dissenters.filter((other) => this.agrees(other, one.offset)).length > witnesses + 1,
    );
    // With nothing saved, there is only the host's clock to go by.
    if (this.saved === undefined && isPossible(this.hostTime)) this.trustedOffset = offset;
    const jump = offset - this.trustedOffset;
    const hasJumped = Math.abs(jump) > tolerance;
    const wasDoubted = this.isFromDisk && this.saved === Standing.WRONG && this.voters.length === 0;
    if (step >= MIN_TOLERANCE && this.earned === Standing.WITNESSED) this.earned = Standing.USED;
    const earned = witnesses > 0 ? Standing.WITNESSED : hasJumped ? Standing.UNTESTED : this.earned;

    this.standing = Standing.WRONG;
    if (!isPossible(this.hostTime))
      this.reason = `it shows a time ${offset + now > LATEST ? 'after January 2106' : 'before 2026'}`;
    else if (majority) this.reason = `it is ${this.distance(offset, majority.offset)} those of most peers`;
    else if (
      witnesses === 0 &&
      (hasJumped || wasDoubted) &&
      !isOver(this.steadySince + this.probation(jump))
    ) {
      const before = this.isFromDisk
        ? 'the time at which the state was saved'
        : 'the time that it kept before';
      const cause = hasJumped
        ? `it is ${this.distance(offset, this.trustedOffset)} ${before}`
        : 'it was doubted before the restart';
      this.reason = `${cause}, and no peer has agreed with it yet`;
      if (this.isLateStart(jump)) this.standing = earned;
    } else {
      this.standing = earned;
      const isOutranked = witnesses === 0 && best && best.standing >= earned;
      this.reason = isOutranked
        ? `it is ${this.distance(offset, best.offset)} that of peer ${peerName(best.peer)}`
        : undefined;
    }

    if (this.reason === undefined) {
      this.earned = earned;
      this.trustedOffset = offset;
      this.isFromDisk = false;
      this.saved = earned;
    } else if (isPossible(this.hostTime) && (best || !this.isFromDisk)) this.saved = Standing.WRONG;
    const sure = majority ?? (best?.standing === Standing.WITNESSED ? best : undefined);
    const isKnown = sure?.source === 'greeting' && !this.agrees(sure, this.trustedOffset);
    // Too early a guess frees nothing.
    const earliest = best && !this.agrees(best, this.trustedOffset) ? best.offset : Infinity;
    this.isGuessTold = isKnown;
    this.guessOffset = isKnown ? sure.offset : Math.min(this.trustedOffset, earliest);
    this.isGuessGood = this.reason === undefined || sure?.source === 'greeting' || !this.isFromDisk;
    return next;
  }

  problems(): Problem[] {
    if (this.doubt !== undefined) {
      const text = `This node's clock may be wrong: ${this.reason}. It grants and frees nothing until that is settled. Check the time on this host, and on its peers.`;
      return [{ kind: 'clock', text }];
    }
    return [...this.peers.values()]
      .filter(
        (peer) => peer.leftAt === Infinity && this.isTelling(peer) && !this.agrees(peer, this.hostOffset),
      )
      .map(({ peer, offset }) => ({
        kind: 'peer-clock',
        text: `The clock of peer ${peerName(peer)} is ${this.distance(offset, this.hostOffset)} this node's. Set the time on that host.`,
      }));
  }

  /** How long a clock that has jumped must run on before it is trusted without a witness. */
  private probation(jump: Seconds): Seconds {
    const { timers, peers } = this.settings();
    if (peers.length > 0 && this.isLateStart(jump)) return patience(timers);
    // Nodes whose clocks were all set must not wait for each other for ever. An earlier time frees nothing.
    const isShared =
      jump <= this.tolerance &&
      peers.every(({ address }) => {
        const peer = this.peers.get(address);
        return peer?.leftAt === Infinity && this.agrees(peer, this.hostOffset);
      });
    if (peers.length > 0) return isShared ? timers.waitingPeriod : this.longestDoubt;
    return jump < -this.tolerance ? this.tolerance : this.isFromDisk ? 0 : Math.min(this.tolerance, HOUR);
  }

  /** A node that wins nothing by silence does not trust a clock by silence either. */
  private get longestDoubt(): Seconds {
    const { winBy, timers } = this.settings();
    return winBy === 'confirmation' ? Infinity : timers.waitingPeriod;
  }

  /** A node may have been off for a while. That needs no more than a moment's wait for its peers. */
  private isLateStart(jump: Seconds): boolean {
    const { claimLifetime } = this.settings().timers;
    return (
      this.isFromDisk && this.saved !== Standing.WRONG && jump > 0 && jump < claimLifetime + this.tolerance
    );
  }

  private get voters(): PeerClock[] {
    const now = this.monotonic();
    return [...this.peers.values()].filter(
      (peer) => peer.standing !== Standing.WRONG && isPossible(now + peer.offset) && this.isTelling(peer),
    );
  }

  private isTelling({ source, offset }: PeerClock): boolean {
    return source !== 'old claim' || offset - this.hostOffset > this.tolerance;
  }

  private agrees(peer: PeerClock, offset: Seconds): boolean {
    return Math.abs(peer.offset - offset) <= this.tolerance;
  }

  /** Rounded, so that the words stay the same from one greeting to the next. */
  private distance(offset: Seconds, other: Seconds): string {
    const by = Math.abs(offset - other);
    const unit = by > 2 * DAY ? DAY : by > 2 * HOUR ? HOUR : MINUTE;
    return `${formatDuration(Math.round(by / unit) * unit)} ${offset > other ? 'ahead of' : 'behind'}`;
  }
}

function isPossible(time: Seconds): boolean {
  return time >= EARLIEST && time <= LATEST;
}
