// A lifetime is a time on the wall clock (§7.3), so a wrong clock frees what is in use. §12.3 allows for skew up to
// `clock-skew`; this file and the folder clock/ deal with more.
//
// Every time here is kept as an offset: a wall-clock time less the host's monotonic clock. An offset stays the same
// while time passes, so times that were learnt at different moments can be compared. There are three sources:
//
//   the host     its wall clock, which is the clock being checked
//   the anchor   the last time that was trusted; after a start, the time in the saved state
//   readings     the peers' clocks, from their greetings or their claims                          clock/readings.ts
//
// The clock is in the first of these states that fits (clock/verdict.ts). In all but the last it is "in doubt".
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

/**
 * The node's clock. It shows the host's time while that is trusted, and the earliest possible time while it is in
 * doubt.
 */
export class CheckedClock implements Clock {
  /**
   * The seconds by which the lease server must still move its leases' ends forward. The host's clock jumped that far
   * between a stop and a start, and no steady clock has shown that the time really passed. The figure returns to 0 once
   * the moved ends are saved.
   */
  leaseMove: Seconds;
  private verdict: Verdict = { state: 'trusted', standing: Standing.UNTESTED };
  /** The earliest and latest time that it may be. There is no guess while the host's clock is trusted. */
  private guess: Guess | undefined;
  private anchor: Anchor;
  /**
   * The clock's standing (how much evidence there is that it is right), as it is saved with the time. Saving WRONG
   * makes a doubt outlast a restart. The field is undefined until some time has been trusted or loaded from the disk.
   */
  private saved: Standing | undefined;
  private hostOffset: Seconds;
  private steadySince: Seconds;
  /**
   * Until this time, on the monotonic clock, the node does not tell its peers that its clock is WITNESSED (agreed with
   * by a peer). It is set when the host's clock jumps forward and no WITNESSED peer shows that the time really passed.
   */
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
    // The host may report a step of its clock only later. The step is judged at once, so that nothing expires by a
    // wrong time meanwhile.
    if (Math.abs(wall - now - this.hostOffset) >= SMALLEST_STEP) this.assess();
    return this.guess ? Math.min(now + this.guess.earliest, LATEST) : wall;
  }

  monotonic(): Seconds {
    return this.host.monotonic();
  }

  timer(onFire: () => void): Timer {
    return this.host.timer(onFire);
  }

  /** The reason why the host's clock is not trusted, in words for the operator, or undefined if it is trusted. */
  get doubt(): string | undefined {
    this.wall();
    return this.verdict.reason;
  }

  /** How many seconds later than `wall()` the true time may be. The uncertainty is 0 while the clock is trusted. */
  get uncertainty(): Seconds {
    this.wall();
    return this.guess ? this.guess.latest - this.guess.earliest : 0;
  }

  /**
   * Whether `wall()` is close enough to the true time to renew prefixes by. It is not if the clock has been in doubt
   * since the start, and the node knows only the time at which it last stopped.
   */
  get isGuessGood(): boolean {
    return this.guess?.isGood ?? true;
  }

  /** How well this node's clock is supported, as its greetings tell its peers. */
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
   * Whether the sessions must be opened anew after the host's clock has stepped forward by `step` seconds. If the step
   * was in fact a pause of the host, the readings of the peers' clocks are out of date, and so is any greeting that has
   * not been read yet.
   */
  needsNewReadings(step: Seconds): boolean {
    return step > this.tolerance || (step >= SMALLEST_STEP && this.readings.differing.length > 0);
  }

  /** The time and standing to save with the node's state, or undefined while no time has been trusted or loaded. */
  get mark(): ClockMark | undefined {
    const wall = this.wall();
    if (this.saved === undefined) return undefined;
    // While the clock is in doubt, the time to save runs on from the last trusted time, unless peers with better clocks
    // have given another. A peer whose clock is no better than ours must not move the saved time back.
    const time = !this.guess || this.guess.isFromPeers ? wall : this.monotonic() + this.anchor.offset;
    const mark = { time, standing: this.guess ? this.saved : this.anchor.standing };
    const { leaseMove } = this;
    const remaining = Math.max(0, this.unprovenUntil - this.monotonic());
    return leaseMove > 0 || remaining > 0 ? { ...mark, unproven: { leaseMove, remaining } } : mark;
  }

  /** Records that the node has won space by this clock, which raises the standing of an UNTESTED clock to USED. */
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

  /**
   * Judges the host's clock afresh. Returns the seconds after which the verdict may change without any new evidence.
   */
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

  /**
   * Takes note of a step of the host's clock. A peer's agreement, or the operator's word, was for the time before the
   * step, and so no longer counts.
   */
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
    // A node that has never saved or trusted a time has only the host's clock to go by.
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
    // A jump counts as time that really passed if a peer with a WITNESSED clock agrees. A node without peers has nobody
    // to ask, and assumes that it was stopped for that long.
    if (isProven || settings.peers.length === 0) this.unprovenUntil = -Infinity;
    else if (jump > this.tolerance) {
      this.unprovenUntil = now + settings.timers.claimLifetime;
      if (anchor.isFromDisk) this.leaseMove += jump;
    }
    this.anchorAt(hostOffset, this.verdict.standing);
  }

  private reject(evidence: Evidence): void {
    this.guess = guess(evidence);
    // The doubt is saved only if a restart would not find it again. A restart finds an impossible time, or a jump from
    // the saved time, but not a peer's dissent or a jump made while the node ran.
    const isNews = evidence.poll.dissenters.length > 0 || !evidence.anchor.isFromDisk;
    if (isNews && this.verdict.state !== 'impossible') this.saved = Standing.WRONG;
  }

  private anchorAt(offset: Seconds, standing: Standing): void {
    this.anchor = { offset, standing, isFromDisk: false };
    this.saved = standing;
    this.guess = undefined;
  }
}
