import { overlaps } from '../../address/prefix.js';
import type { Seconds, Timer } from '../../time/clock.js';
import type { ChildClaims } from '../claims/child-claims.js';
import type { ClashLimit } from '../claims/clash-limit.js';
import { hasZeroAddress, isHeld, isPending } from '../claims/compare.js';
import type { Context } from '../claims/context.js';
import type { Demand } from '../settings.js';
import type { Storage } from '../storage.js';
import type { Shortfall } from '../views.js';
import { PublishedSets } from './address-sets.js';
import { Agenda } from './agenda.js';
import { Clashes } from './clashes.js';
import { currentDemand } from './demand.js';
import { Hearing, patience, settlingTime } from './hearing.js';
import { asksOnlyForTime, type Intent } from './intent.js';
import { Journal } from './journal.js';
import { reviewLeafMode } from './leaf.js';
import { Levels, type Survey } from './levels.js';
import { exactPrefixes, Needs } from './needs.js';
import { Waiting } from './waiting.js';
import { followWithdrawals } from './withdrawals.js';

/** The steps taken after one INITIATE_CLAIM_DELAY; any more wait for the next. */
const MAX_STEPS = 16;
const MIN_SLEEP: Seconds = 0.001;

/**
 * Keeps the domain's address sets in step with its demand. It has two moves. A review settles what has
 * happened and plans. If the plan has a step, a random delay starts (§5.1 a), and at its end the allocator
 * plans again, against the cache as it is then, and acts.
 */
export class Allocator {
  readonly journal: Journal;
  readonly hearing: Hearing;
  readonly waiting: Waiting;
  readonly clashes: Clashes;
  readonly levels: Levels;
  readonly sets: PublishedSets;
  /** Whether the last plan left something wanting for room or time, so that more of either is worth a review. */
  isLacking = false;
  private shortfalls: readonly Shortfall[] = [];
  private reported = new Set<string>();
  private checksRedundancy = false;
  private isRunning = false;
  private readonly reviewTimer: Timer;
  private readonly claimDelay: Timer;

  constructor(
    private readonly context: Context,
    storage: Storage,
    private readonly childClaims: ChildClaims,
    private readonly clashLimit: ClashLimit,
    /** Called after each move, to send and report what it produced. */
    private readonly commit: () => void,
  ) {
    const journal = new Journal(context, storage);
    const hearing = new Hearing(context);
    const waiting = new Waiting(context, journal, hearing);
    const clashes = new Clashes(context, journal);
    const needs = new Needs(context, childClaims, hearing);
    [this.journal, this.hearing, this.waiting, this.clashes] = [journal, hearing, waiting, clashes];
    this.levels = new Levels(context, { journal, waiting, clashes, hearing, needs });
    this.sets = new PublishedSets(context);
    this.reviewTimer = context.clock.timer(() => this.review());
    this.claimDelay = context.clock.timer(() => this.review(true));
  }

  get demand(): readonly Demand[] {
    return currentDemand(this.context.settings.demand, this.journal.decisions);
  }

  get unmet(): Shortfall[] {
    const { failure } = this.journal;
    return this.shortfalls.map((shortfall) => {
      if (shortfall.cause !== 'delay') return shortfall;
      if (failure) return { ...shortfall, cause: 'storage', text: `the state cannot be saved: ${failure}` };
      return this.claimDelay.running ? { ...shortfall, claimIn: this.claimDelay.remaining } : shortfall;
    });
  }

  start(): void {
    for (const intent of this.journal.restore()) this.waiting.resume(intent);
    this.isRunning = true;
    this.sets.publish(this.journal.decisions.leaf, [], [], new Agenda(this.context.clock.wall(), 0));
    this.review();
  }

  stop(): void {
    this.isRunning = false;
    this.reviewTimer.stop();
    this.claimDelay.stop();
  }

  /** Asks for a review once the burst of input that is arriving has settled. */
  reviewSoon(): void {
    const delay = settlingTime(this.context.settings.timers);
    if (this.isRunning && delay < this.reviewTimer.remaining) this.reviewTimer.start(delay);
  }

  /** The domain has claims that this node did not make, or less demand: some of its own may be needless. */
  reconsider(): void {
    this.checksRedundancy = true;
  }

  review(mayClaim = false): void {
    if (!this.isRunning) return;
    const { clock, settings, random } = this.context;
    const { waitingPeriod, initiateClaimDelay } = settings.timers;
    // Trends move with time alone, so there is a review in every waiting period.
    const agenda = new Agenda(clock.wall(), waitingPeriod);
    const { wins } = this.waiting;
    let survey = this.settle(agenda);
    // A renewal that falls due with the last one's win goes out with it: that one's delay was random already.
    const isRenewal = (intent: Intent): boolean => asksOnlyForTime(this.context, intent);
    const mayAct = (): boolean => mayClaim || (this.waiting.wins > wins && survey.intents.every(isRenewal));
    // Timestamps are whole seconds. Sent late in one, a claim with a one-second holdtime would arrive dead.
    const isTooLate = agenda.now % 1 > waitingPeriod / 2;
    for (let step = 0; mayAct() && !isTooLate && step < MAX_STEPS && this.act(survey.intents); step++) {
      survey = this.settle(agenda);
    }
    if (survey.intents.length === 0) this.claimDelay.stop();
    else if (mayClaim && isTooLate) this.claimDelay.start(1 - (agenda.now % 1) + random() / 4);
    else if (!this.claimDelay.running) this.claimDelay.start((1 - random()) * initiateClaimDelay);

    this.report(survey, agenda);
    this.reviewTimer.start(Math.max(agenda.delay, MIN_SLEEP));
    this.commit();
  }

  /** Draws the consequences of all that is in the caches, and plans the next step. */
  private settle(agenda: Agenda): Survey {
    const { context, journal, waiting, clashes, levels, demand } = this;
    reviewLeafMode(context, journal, demand, this.sets.allocated, this.hearing.uptime);
    clashes.review(agenda);
    const lost = followWithdrawals(context, journal, agenda);
    waiting.review(agenda);
    const isUnsure = journal.decisions.leaf && !this.hearing.hasHeardDomain(agenda);
    const crowded = this.clashLimit
      .crowded(agenda.now)
      .filter((prefix) => !journal.decisions.kept.some((kept) => overlaps(kept, prefix)));
    const suspended = [...clashes.suspended, ...crowded];
    this.sets.publish(journal.decisions.leaf, suspended, lost, agenda, isUnsure);
    this.childClaims.reserved = [...exactPrefixes(demand, 'local'), ...suspended];

    let survey = levels.survey(demand, agenda);
    while (this.checksRedundancy) {
      const needless = levels.redundant(survey);
      this.checksRedundancy = needless !== undefined;
      if (!needless) break;
      waiting.abandon(needless, 'the domain no longer needs it');
      survey = levels.survey(demand, agenda);
    }
    return survey;
  }

  private act(intents: readonly Intent[]): boolean {
    if (intents.length === 0 || !this.journal.originate(intents)) return false;
    const { emit } = this.context;
    for (const intent of intents) {
      const { entry: claim } = intent;
      if (hasZeroAddress(claim)) emit({ kind: 'hint-sent', claim });
      else if (isPending(claim)) this.waiting.start(intent);
      else if (!isHeld(claim))
        emit({ kind: 'prefix-withdrawn', prefix: claim, reason: 'it is no longer used' });
      else if (claim.deprecated) emit({ kind: 'prefix-deprecated', claim });
    }
    return true;
  }

  private report({ shortfalls, wishes, levels }: Survey, agenda: Agenda): void {
    const before = this.reported;
    this.shortfalls = shortfalls;
    this.reported = new Set();
    this.isLacking =
      shortfalls.length + wishes.length > 0 || levels.some(({ stock }) => !stock.isBeingRenewed);
    for (const shortfall of shortfalls) {
      const { set, within, cause } = shortfall;
      const key = `${set}/${within.address}/${within.length}/${cause}`;
      // Every child starts without a parent; that is news only if it lasts.
      const isEarly =
        cause === 'no-parent' &&
        !agenda.elapsed(patience(this.context.settings.timers) - this.hearing.uptime);
      if (cause === 'delay' || cause === 'managed-first' || isEarly) continue;
      this.reported.add(key);
      if (!before.has(key)) this.context.emit({ kind: 'shortfall', shortfall });
    }
  }
}
