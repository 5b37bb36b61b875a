// RFC 2909 assumes that all nodes agree on the time, the pools and the timers, and that no two nodes have the same
// identity. This folder checks those assumptions, and names what an operator must mend. docs/internals/extension.md has
// the messages.
//
// - A greeting tells a direct peer the node's time, waiting period and pools (greetings.ts).
// - A roll call tells the other nodes of the domain who the node is, and how it leases (roll-calls.ts).
// - A problem describes a fault that still exists. Each is worked out from the present state, and so ends by itself.
// - An obstacle is a reason for the node to stop granting leases, either all of them or only new ones.

import type { Seconds, Timer } from '../../time/clock.js';
import { Episodes } from '../../time/episodes.js';
import type { Context } from '../claims/context.js';
import type { Quotas } from '../claims/quotas.js';
import { unreachableAtTop } from '../holding/bootup.js';
import type { Session } from '../session/session.js';
import { type NodeSettings, peerName, settlingTime, TLD_ID } from '../settings.js';
import type { Rival } from '../storage.js';
import type { Obstacle, Problem } from '../views.js';
import { type Claim, Role } from '../wire/claim.js';
import { ErrorCode, errorText, UpdateError } from '../wire/errors.js';
import type { Greeting, RollCall, Standing } from '../wire/extension.js';
import { Greetings } from './greetings.js';
import { flooded, fromTheFuture, undefended, unheard } from './hazards.js';
import { type Caller, RollCalls } from './roll-calls.js';

/** These errors mean that the peer has dropped one of our claims, and so does not know that its prefix is in use. */
const DROPPED_CLAIM_ERRORS: readonly UpdateError[] = [
  UpdateError.NO_APPROPRIATE_PARENT_PREFIX,
  UpdateError.CLAIM_TIMESTAMP_TOO_NEW,
  UpdateError.CLAIM_TIMESTAMP_TOO_OLD,
];

/**
 * Agreement keeps comparing this node's clock, settings and identity with those of other nodes, and reports problems.
 */
export class Agreement {
  readonly rollCalls: RollCalls;
  readonly greetings: Greetings;
  private readonly timer: Timer;
  /** The problem that each session's last refusal of a claim has raised. It ends at `until`, on the monotonic clock. */
  private readonly refusals = new Map<Session, { problem: Problem; until: Seconds }>();
  private readonly reported = new Episodes<Problem>(({ text }) => text);
  /** The clock's state and the settings when greetings were last sent. If they change, new greetings are sent. */
  private told: { standing: Standing; offset: Seconds; settings: NodeSettings } | undefined;
  /** Whether this node has claimed space in a pool while a top-level peer was unreachable, and one still is. */
  private hasClaimedWhileCutOff = false;
  private isRunning = false;

  constructor(
    private readonly context: Context,
    instance: number,
    private readonly quotas: Quotas,
    self: Caller,
    /** Returns the problems of the domain's own prefixes, which are reported together with those found here. */
    private readonly otherProblems: () => Problem[],
    /** This callback runs after each check, so that the node can act on the result. */
    private readonly onChecked: () => void,
  ) {
    this.greetings = new Greetings(context, instance);
    this.rollCalls = new RollCalls(context, instance, self, () => this.checkSoon());
    this.timer = context.clock.timer(() => this.check());
  }

  start(rival: Rival): void {
    this.isRunning = true;
    this.rollCalls.start(rival);
  }

  stop(): void {
    this.isRunning = false;
    this.rollCalls.stop();
    this.timer.stop();
  }

  established(session: Session): void {
    this.greetings.greet(session);
    this.rollCalls.established(session);
    this.checkSoon();
  }

  closed(session: Session): void {
    this.greetings.closed(session);
    this.refusals.delete(session);
    this.context.clock.left(session.peer);
    this.checkSoon();
  }

  receive(session: Session, extension: Greeting | RollCall): void {
    switch (extension.kind) {
      case 'roll-call':
        if (this.rollCalls.receive(session, extension)) this.context.confirmed.called(extension);
        break;
      case 'greeting': {
        this.greetings.receive(session, extension);
        // The greeting gives the peer's time. If that may change this node's trust in its own clock, the clock is
        // assessed at once, because the timestamps of the claims that follow are judged by it.
        const { clock } = this.context;
        if (clock.doubt || Math.abs(extension.time - clock.hostTime) > clock.tolerance) clock.assess();
        break;
      }
      default:
        extension satisfies never;
    }
    this.checkSoon();
  }

  /** Raises a problem if a peer's refusal of a claim points to a wrong clock or to different pools. */
  refused(session: Session, claim: Claim, error: UpdateError): void {
    const { clock, settings } = this.context;
    if (!DROPPED_CLAIM_ERRORS.includes(error) || claim.domain === session.peer.domain) return;
    const isTop = session.parent === TLD_ID && session.peer.localRole === Role.SIBLING;
    const isClock = error !== UpdateError.NO_APPROPRIATE_PARENT_PREFIX;
    // Below the top level, a missing parent prefix is normal at start-up: the claim is retried once that prefix is
    // known.
    if (!isClock && !isTop) return;
    const advice = isClock ? 'Check the time on both hosts.' : 'Give it the same pools as its siblings.';
    const text = `Peer ${peerName(session.peer)} refuses claims (${errorText(ErrorCode.UPDATE_MESSAGE_ERROR, error)}), so nobody beyond it hears of them. ${advice}`;
    const { waitingPeriod, renewInterval } = settings.timers;
    const until = clock.monotonic() + waitingPeriod + renewInterval;
    this.refusals.set(session, { problem: { kind: isClock ? 'refused' : 'pools', text }, until });
    this.checkSoon();
  }

  /**
   * Notes that this node has sent a claim for new space in a pool, which is risky if a top-level peer is unreachable.
   */
  claimedAtTop(): void {
    this.hasClaimedWhileCutOff ||=
      this.context.settings.winBy !== 'confirmation' && unreachableAtTop(this.context).length > 0;
    if (this.hasClaimedWhileCutOff) this.checkSoon();
  }

  get hasRival(): boolean {
    return this.rollCalls.hasRival;
  }

  get obstacle(): Obstacle | undefined {
    const { doubt } = this.context.clock;
    return doubt ? { stops: 'all', text: `The clock may be wrong: ${doubt}.` } : this.rollCalls.obstacle;
  }

  problems(): Problem[] {
    const { clock, settings } = this.context;
    const all = [
      ...clock.problems(),
      ...this.greetings.problems(),
      ...this.rollCalls.problems(),
      ...[...this.refusals.values()].flatMap(({ problem, until }) =>
        until > clock.monotonic() ? problem : [],
      ),
      ...(this.hasClaimedWhileCutOff ? unheard(this.context) : []),
      ...undefended(this.context),
      ...this.otherProblems(),
      ...fromTheFuture(this.context),
      ...settings.peers.filter((peer) => this.quotas.isFlooded(peer)).map(flooded),
    ];
    return [...new Map(all.map((problem) => [problem.text, problem])).values()];
  }

  checkSoon(): void {
    const delay = settlingTime(this.context.settings.timers) / 2;
    if (this.isRunning && delay < this.timer.remaining) this.timer.start(delay);
  }

  check(): void {
    if (!this.isRunning) return;
    const { clock, settings, flooding, emit } = this.context;
    const next = Math.min(clock.assess(), this.rollCalls.nextChange, clock.tolerance / 2);
    this.timer.start(Math.max(next, 0.001));

    const { standing } = clock;
    const offset = clock.hostTime - clock.monotonic();
    const { told } = this;
    if (told?.standing !== standing || told.settings !== settings || Math.abs(told.offset - offset) >= 1) {
      this.told = { standing, offset, settings };
      for (const session of flooding.sessions) this.greetings.greet(session);
    }
    this.rollCalls.update();
    this.hasClaimedWhileCutOff &&= unreachableAtTop(this.context).length > 0;

    const { ended, started } = this.reported.update(this.problems());
    for (const problem of ended) emit({ kind: 'problem-ended', problem });
    for (const problem of started) emit({ kind: 'problem', problem });
    this.onChecked();
  }
}
