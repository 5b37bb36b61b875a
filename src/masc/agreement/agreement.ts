// Agreement: RFC 2909 takes it for granted that clocks, pools and timers are alike, and that no two nodes have one
// identity. This folder checks that, and names what an operator must mend. docs/internals/extension.md has the messages.
//
//   greeting    what a node tells a neighbour: its time, its waiting period and its pools       greetings.ts
//   roll call   what it tells the other nodes of its domain: who it is, and how it leases       roll-calls.ts
//   problem     a standing fault, in words. Each is worked out from the present state, and so ends by itself.

import type { Seconds, Timer } from '../../time/clock.js';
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

/** Refusals that mean that a peer does not know of a prefix that is in use. */
const UNHEARD: readonly UpdateError[] = [
  UpdateError.NO_APPROPRIATE_PARENT_PREFIX,
  UpdateError.CLAIM_TIMESTAMP_TOO_NEW,
  UpdateError.CLAIM_TIMESTAMP_TOO_OLD,
];

/** Keeps this node's clock, settings and identity under comparison with those of others. */
export class Agreement {
  readonly rollCalls: RollCalls;
  readonly greetings: Greetings;
  private readonly timer: Timer;
  /** The last refusal of each session, with when it stops counting, on the monotonic clock. */
  private readonly refusals = new Map<Session, { problem: Problem; until: Seconds }>();
  private reported = new Map<string, Problem>();
  /** What neighbours were last told. */
  private told: { standing: Standing; offset: Seconds; settings: NodeSettings } | undefined;
  private hasClaimedBlind = false;
  private isRunning = false;

  constructor(
    private readonly context: Context,
    instance: number,
    private readonly quotas: Quotas,
    self: Caller,
    /** The problems that the domain's holdings have. */
    private readonly otherProblems: () => Problem[],
    /** Called after each check, to act on it. */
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
        // The claims that follow are judged by the result.
        const { clock } = this.context;
        if (clock.doubt || Math.abs(extension.time - clock.hostTime) > clock.tolerance) clock.assess();
        break;
      }
      default:
        extension satisfies never;
    }
    this.checkSoon();
  }

  /** The peer neither cached that claim nor passed it on. */
  refused(session: Session, claim: Claim, error: UpdateError): void {
    const { clock, settings } = this.context;
    if (!UNHEARD.includes(error) || claim.domain === session.peer.domain) return;
    const isTop = session.parent === TLD_ID && session.peer.localRole === Role.SIBLING;
    const isClock = error !== UpdateError.NO_APPROPRIATE_PARENT_PREFIX;
    // Below the top, such a refusal is part of any start: the claim is tried again once the offer has come.
    if (!isClock && !isTop) return;
    const advice = isClock ? 'Check the time on both hosts.' : 'Give it the same pools as its siblings.';
    const text = `Peer ${peerName(session.peer)} refuses claims (${errorText(ErrorCode.UPDATE_MESSAGE_ERROR, error)}), so nobody beyond it hears of them. ${advice}`;
    const { waitingPeriod, renewInterval } = settings.timers;
    const until = clock.monotonic() + waitingPeriod + renewInterval;
    this.refusals.set(session, { problem: { kind: isClock ? 'refused' : 'pools', text }, until });
    this.checkSoon();
  }

  /** This node has sent a claim for new space in a pool. */
  claimedAtTop(): void {
    this.hasClaimedBlind ||=
      this.context.settings.winBy !== 'confirmation' && unreachableAtTop(this.context).length > 0;
    if (this.hasClaimedBlind) this.checkSoon();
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
      ...(this.hasClaimedBlind ? unheard(this.context) : []),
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
    this.hasClaimedBlind &&= unreachableAtTop(this.context).length > 0;

    const before = this.reported;
    this.reported = new Map(this.problems().map((problem) => [problem.text, problem]));
    for (const [text, problem] of before)
      if (!this.reported.has(text)) emit({ kind: 'problem-ended', problem });
    for (const [text, problem] of this.reported) if (!before.has(text)) emit({ kind: 'problem', problem });
    this.onChecked();
  }
}
