// A lifetime is a time on the wall clock (§7.3), so a wrong clock frees what is in use. §12.3 allows for skew up to
// `clock-skew`; this file and the folder clock/ deal with more.
//
// Every time here is kept as an offset: a wall-clock time less the host's monotonic clock. An offset stays the same
// while time passes, so times that were learnt at different moments can be compared. There are three sources:
//
//   the host     its wall clock, which is the one on trial
//   the anchor   the last time that was trusted; after a start, the time in the saved state
//   readings     the peers' clocks, from their greetings or their claims                          clock/readings.ts
//
// The clock is in the first of these states that fits (clock/verdict.ts). All but the last are doubts.
//
//   state          the host's clock                                   the doubt ends when
//   impossible     is before 2026, or too late for a timestamp        it is set
//   outvoted       has a majority of peers against it                 the vote changes
//   jumped         has left the anchor, and no peer agrees            a peer agrees, or it has run steadily for a while
//   contradicted   differs from a peer of as good a standing, and     a peer agrees, or that peer is set or forgotten
//                  no peer agrees
//   trusted        becomes the anchor
//
// Every doubt must have an exit, and three rules see to that.
//
// A connected peer that agrees is a witness even if it doubts its own clock. Otherwise nodes that were all off for a
// month would wait for each other for ever. But clocks that were all set wrongly look just the same, so such a jump is
// not taken as time that has passed for leases: they keep the time that they had left (see `leaseMove`).
// For one `claim-lifetime` the node does not greet as WITNESSED either, or a third node that jumped with it would take
// it for a clock that ran on steadily. Both are saved with the new time, so that a restart forgets neither.
//
// A reading from before a step of the host's clock gives way to any live one. The step may have been a pause of the
// host, in which the monotonic clock stood still, and then every older offset is wrong by the length of the pause.
// A peer greets only when something changes at its own end, so the node opens its sessions anew to get live readings.
// A reading that has given way is dropped for good, and any other outlasts its session for a while. So opening the
// sessions anew, which the node also does when `wall` leaps, does not by itself change the state.
//
// The operator can vouch for any possible time. That is the exit when no peer will come back, or the peers are wrong.
//
// While in doubt the node knows only an earliest and a latest time (clock/guess.ts). `wall` is the earliest, so that
// nothing is freed early and claims still pass between others. What must not be used late adds `uncertainty`.
import type { Clock, Seconds, Timer } from '../time/clock.js';
import { type Guess, guess } from './clock/guess.js';
import {
  EARLIEST,
  isPossible,
  LATEST,
  MIN_TOLERANCE,
  Readings,
  SMALLEST_STEP,
  toleranceOf,
} from './clock/readings.js';
import { type Anchor, distance, type Evidence, judge, type Verdict } from './clock/verdict.js';
import { type NodeSettings, type PeerSettings, peerName } from './settings.js';
import type { ClockMark } from './storage.js';
import type { Problem } from './views.js';
import type { Claim } from './wire/claim.js';
import { type Greeting, Standing } from './wire/extension.js';

export { EARLIEST };

/** The host's clock while that can be trusted, and the earliest possible time while it cannot. */
export class CheckedClock implements Clock {
  /** An unproven jump between a stop and a start, until the lease server has saved the ends that it moved by it. */
  leaseMove: Seconds;
  private verdict: Verdict = { state: 'trusted', standing: Standing.UNTESTED };
  /** Undefined while the clock is trusted. */
  private guess: Guess | undefined;
  private anchor: Anchor;
  /** The standing to save. WRONG makes a doubt outlast a restart. Undefined until a time has been trusted or saved. */
  private saved: Standing | undefined;
  private hostOffset: Seconds;
  private steadySince: Seconds;
  /** Until when an unproven jump keeps the node from greeting as WITNESSED, on the monotonic clock. */
  private unprovenUntil: Seconds;
  private readonly readings: Readings;

  constructor(
    private readonly host: Clock,
    private readonly settings: () => NodeSettings,
    mark: ClockMark | undefined,
  ) {
    const now = host.monotonic();
    this.readings = new Readings(host, settings);
    this.steadySince = now;
    this.hostOffset = host.wall() - now;
    this.saved = mark?.standing;
    this.leaseMove = mark?.unproven?.leaseMove ?? 0;
    this.unprovenUntil = now + (mark?.unproven?.remaining ?? 0);
    const standing = mark?.standing || Standing.UNTESTED;
    this.anchor = { offset: (mark?.time ?? EARLIEST) - now, standing, isFromDisk: true };
    this.assess();
  }

  wall(): Seconds {
    const wall = this.host.wall();
    const now = this.host.monotonic();
    // The host may tell of a step only later, and nothing may expire by it meanwhile.
    if (Math.abs(wall - now - this.hostOffset) >= SMALLEST_STEP) this.assess();
    return this.guess ? Math.min(now + this.guess.earliest, LATEST) : wall;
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
    return this.verdict.reason;
  }

  /** How much later than `wall` it may really be. */
  get uncertainty(): Seconds {
    this.wall();
    return this.guess ? this.guess.latest - this.guess.earliest : 0;
  }

  /** False while `wall` is no more than the time at which the node last stopped. */
  get isGuessGood(): boolean {
    return this.guess?.isGood ?? true;
  }

  /** What peers are told. */
  get standing(): Standing {
    const isUnproven = this.monotonic() < this.unprovenUntil;
    return this.isWitnessed && isUnproven ? Standing.USED : this.verdict.standing;
  }

  /** Whether a peer has agreed with the clock, or the operator has vouched for it. */
  get isWitnessed(): boolean {
    return this.verdict.standing === Standing.WITNESSED;
  }

  get hostTime(): Seconds {
    return this.host.wall();
  }

  get tolerance(): Seconds {
    return toleranceOf(this.settings());
  }

  /**
   * Whether the sessions must be opened anew after the host's clock has stepped forward by `step`. If that was a pause,
   * the peers' readings are out of date, and so is any greeting that still waits to be read.
   */
  needsNewReadings(step: Seconds): boolean {
    return step > this.tolerance || (step >= SMALLEST_STEP && this.readings.differing.length > 0);
  }

  get mark(): ClockMark | undefined {
    const wall = this.wall();
    if (this.saved === undefined) return undefined;
    // A peer with no better clock than ours must not move the saved time back.
    const time = !this.guess || this.guess.isTold ? wall : this.monotonic() + this.anchor.offset;
    const mark = { time, standing: this.guess ? this.saved : this.anchor.standing };
    const { leaseMove } = this;
    const remaining = Math.max(0, this.unprovenUntil - this.monotonic());
    return leaseMove > 0 || remaining > 0 ? { ...mark, unproven: { leaseMove, remaining } } : mark;
  }

  /** The node has won space. */
  used(): void {
    if (!this.guess && this.anchor.standing === Standing.UNTESTED)
      this.anchor = { ...this.anchor, standing: Standing.USED };
  }

  greeted(peer: PeerSettings, greeting: Greeting): void {
    this.readings.greeted(peer, greeting);
  }

  claimed(peer: PeerSettings, claim: Claim): void {
    this.readings.claimed(peer, claim);
  }

  left(peer: PeerSettings): void {
    this.readings.left(peer);
  }

  /** The operator vouches for the host's clock. Returns false, and changes nothing, if it shows an impossible time. */
  trust(): boolean {
    this.assess();
    if (this.verdict.state === 'impossible') return false;
    this.readings.overrule();
    this.unprovenUntil = -Infinity;
    this.anchorAt(this.hostOffset, Standing.WITNESSED);
    this.assess();
    return true;
  }

  /** Judges the clock afresh. Returns how soon time alone may change the result. */
  assess(): Seconds {
    this.followHost();
    const nextPoll = this.readings.prune(this.anchor.standing);
    const evidence = this.evidence();
    this.verdict = judge(evidence);
    if (this.verdict.state === 'trusted') this.accept(evidence);
    else this.reject(evidence);
    return Math.min(nextPoll, this.verdict.until ?? Infinity) - evidence.now;
  }

  problems(): Problem[] {
    const { doubt } = this;
    if (doubt !== undefined) {
      const advice =
        this.verdict.state === 'impossible'
          ? 'Set the time on this host.'
          : "Check the time on this host, and on its peers. If this host's is right, run: mascctl trust clock";
      const text = `This node's clock may be wrong: ${doubt}. It grants and frees nothing until that is settled. ${advice}`;
      return [{ kind: 'clock', text }];
    }
    return this.readings.differing.map(({ peer, offset }) => ({
      kind: 'peer-clock',
      text: `The clock of peer ${peerName(peer)} is ${distance(offset, this.hostOffset)} this node's. Set the time on that host.`,
    }));
  }

  /** Notes a step of the host's clock. What a peer or the operator said of that clock does not hold for the new time. */
  private followHost(): void {
    const now = this.monotonic();
    const offset = this.hostTime - now;
    const step = Math.abs(offset - this.hostOffset);
    if (step >= SMALLEST_STEP) this.hostOffset = offset;
    if (step > this.tolerance) this.readings.reinstate();
    if (step >= MIN_TOLERANCE) {
      this.steadySince = now;
      if (this.anchor.standing === Standing.WITNESSED)
        this.anchor = { ...this.anchor, standing: Standing.USED };
    }
    // With nothing saved, there is only the host's clock to go by.
    if (this.saved === undefined && isPossible(now + offset)) this.anchor = { ...this.anchor, offset };
  }

  private evidence(): Evidence {
    const { steadySince, anchor } = this;
    const now = this.monotonic();
    return {
      settings: this.settings(),
      now,
      steadySince,
      hostOffset: this.hostTime - now,
      anchor,
      wasDoubted: anchor.isFromDisk && this.saved === Standing.WRONG,
      poll: this.readings.poll(),
    };
  }

  private accept(evidence: Evidence): void {
    const { now, hostOffset, anchor, poll, settings } = evidence;
    const jump = hostOffset - anchor.offset;
    const isProven = poll.witnesses.some(({ standing }) => standing === Standing.WITNESSED);
    // A node without peers has nobody to ask, and takes a late start for a long stop.
    if (isProven || settings.peers.length === 0) this.unprovenUntil = -Infinity;
    else if (jump > this.tolerance) {
      this.unprovenUntil = now + settings.timers.claimLifetime;
      if (anchor.isFromDisk) this.leaseMove += jump;
    }
    this.anchorAt(hostOffset, this.verdict.standing);
  }

  private reject(evidence: Evidence): void {
    this.guess = guess(evidence);
    // A restart would find an impossible time, or a jump from the saved time, by itself. It would not find the rest.
    const isNews = evidence.poll.dissenters.length > 0 || !evidence.anchor.isFromDisk;
    if (isNews && this.verdict.state !== 'impossible') this.saved = Standing.WRONG;
  }

  private anchorAt(offset: Seconds, standing: Standing): void {
    this.anchor = { offset, standing, isFromDisk: false };
    this.saved = standing;
    this.guess = undefined;
  }
}
