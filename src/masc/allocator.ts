import type { Seconds, Timer } from '../time/clock.js';
import type { Random } from '../time/random.js';
import { TokenBucket } from '../time/rate-limit.js';
import type { Context } from './claims/context.js';
import { currentDemand } from './demand.js';
import type { Holdings } from './holding/holdings.js';
import { asksOnlyForTime, type OwnClaim } from './holding/own-claim.js';
import { Review } from './holding/review.js';
import { type DomainPlan, isLacking, isNeedless, Planner } from './planning/planner.js';
import { asksToConfirm, type Demand, patience, settlingTime } from './settings.js';
import type { Shortfall } from './views.js';

/** The most rounds of planning and sending that follow one random delay. Any further claims wait for the next delay. */
const MAX_STEPS = 16;
/**
 * A node that has its claims confirmed (`win-by` is not `waiting`) waits at most this long for a burst of input to end,
 * and again before it sends a claim.
 */
const QUICK_DELAY: Seconds = 0.05;
/**
 * A node may use QUICK_DELAY before sending claims this many times in a burst, and then once more for each SLOW_STEP.
 * The limit keeps two nodes that undo each other's claims from doing so at full speed.
 */
const QUICK_STEPS = 64;
const SLOW_STEP: Seconds = 20;
const MIN_SLEEP: Seconds = 0.001;

/**
 * Keeps the domain's address sets in step with its demand, by joining holding/ to planning/. Each review first acts on
 * the cached claims (wins, losses, clashes and expiries), and then plans new claims. If the plan has claims, a random
 * delay starts (§5.1 a). When the delay ends, the allocator plans again against the caches as they are then, and sends
 * the claims.
 */
export class Allocator {
  readonly planner: Planner;
  /**
   * Whether the last plan lacked free space, or had prefixes that are not being renewed. If so, the node plans again
   * when another domain frees space.
   */
  isLacking = false;
  private shortfalls: readonly Shortfall[] = [];
  private reported = new Set<string>();
  private checksRedundancy = false;
  private isRunning = false;
  private readonly reviewTimer: Timer;
  private readonly claimDelay: Timer;
  private readonly quickSteps: TokenBucket;

  constructor(
    private readonly context: Context,
    private readonly holdings: Holdings,
    private readonly random: Random,
    /** Called after each review, to save, send and report what the review produced. */
    private readonly commit: () => void,
  ) {
    this.planner = new Planner(holdings, random);
    this.quickSteps = new TokenBucket(context.clock, QUICK_STEPS, SLOW_STEP);
    this.reviewTimer = context.clock.timer(() => this.review());
    this.claimDelay = context.clock.timer(() => this.review(true));
  }

  get demand(): readonly Demand[] {
    return currentDemand(this.context.settings.demand, this.holdings.journal.decisions);
  }

  get unmet(): Shortfall[] {
    const { failure } = this.holdings.journal;
    const { doubt } = this.context.clock;
    return this.shortfalls.map((shortfall) => {
      if (shortfall.cause !== 'delay') return shortfall;
      if (doubt) return { ...shortfall, cause: 'clock', text: `the clock may be wrong: ${doubt}` };
      if (failure) return { ...shortfall, cause: 'storage', text: `the state cannot be saved: ${failure}` };
      return this.claimDelay.running ? { ...shortfall, claimIn: this.claimDelay.remaining } : shortfall;
    });
  }

  start(): void {
    this.isRunning = true;
    this.review();
  }

  stop(): void {
    this.isRunning = false;
    this.reviewTimer.stop();
    this.claimDelay.stop();
  }

  /** Asks for a review once the burst of input that is arriving has settled. */
  reviewSoon(): void {
    const { settings } = this.context;
    const delay = Math.min(settlingTime(settings.timers), asksToConfirm(settings) ? QUICK_DELAY : Infinity);
    if (this.isRunning && delay < this.reviewTimer.remaining) this.reviewTimer.start(delay);
  }

  /**
   * Has the next review withdraw any pending claim that has become needless. Call this when demand has fallen, or when
   * another node of the domain has made claims.
   */
  reconsider(): void {
    this.checksRedundancy = true;
  }

  review(mayClaim = false): void {
    if (!this.isRunning) return;
    const { holdings, random } = this;
    const { clock, settings } = this.context;
    const { waitingPeriod } = settings.timers;
    // Forecasts change as time passes even without any input, so there is a review at least once per waiting period.
    const review = new Review(clock, waitingPeriod);
    const { wins } = holdings.timers;
    let plan = this.plan(review);
    // A renewal that falls due just as the previous one is won is sent at once. The previous one was already delayed at
    // random.
    const isRenewal = (claim: OwnClaim): boolean => asksOnlyForTime(claim, review.now);
    const maySend = (): boolean =>
      plan.claims.length > 0 && (mayClaim || (holdings.timers.wins > wins && plan.claims.every(isRenewal)));
    // Timestamps are whole seconds. With a holdtime of one second, a claim sent late in a second would arrive expired.
    const isTooLate = review.now % 1 > waitingPeriod / 2;
    for (let step = 0; maySend() && !isTooLate && step < MAX_STEPS && holdings.send(plan.claims); step++) {
      plan = this.plan(review);
    }
    if (plan.claims.length === 0) this.claimDelay.stop();
    else if (mayClaim && isTooLate) this.claimDelay.start(1 - (review.now % 1) + random() / 4);
    else if (!this.claimDelay.running) this.claimDelay.start((1 - random()) * this.longestDelay());

    this.report(plan, review);
    this.reviewTimer.start(Math.max(review.delay, MIN_SLEEP));
    this.commit();
  }

  private longestDelay(): Seconds {
    const { settings } = this.context;
    const { initiateClaimDelay } = settings.timers;
    if (!asksToConfirm(settings)) return initiateClaimDelay;
    return Math.min(initiateClaimDelay, this.quickSteps.take() ? QUICK_DELAY : 2 * SLOW_STEP);
  }

  /** Brings the holdings up to date, and plans the next step. */
  private plan(review: Review): DomainPlan {
    const { holdings, planner, demand } = this;
    holdings.review(demand, planner.usage, review);
    let plan = planner.plan(demand, review);
    while (this.checksRedundancy) {
      const needless = [...holdings.timers.running].find(
        (timer) => !timer.renewal && isNeedless(timer, plan),
      );
      this.checksRedundancy = needless !== undefined;
      if (!needless) break;
      holdings.timers.abandon(needless, 'the domain no longer needs it');
      plan = planner.plan(demand, review);
    }
    return plan;
  }

  private report(plan: DomainPlan, review: Review): void {
    const { shortfalls } = plan;
    const before = this.reported;
    this.shortfalls = shortfalls;
    this.reported = new Set();
    this.isLacking = isLacking(plan);
    for (const shortfall of shortfalls) {
      const { set, within, cause } = shortfall;
      const key = `${set}/${within.address}/${within.length}/${cause}`;
      // Every child starts with no session to its parent, so that shortfall is reported only if it lasts.
      const isEarly =
        cause === 'no-parent' &&
        !review.elapsed(patience(this.context.settings.timers) - this.holdings.uptime);
      if (cause === 'delay' || cause === 'managed-first' || isEarly) continue;
      this.reported.add(key);
      if (!before.has(key)) this.context.emit({ kind: 'shortfall', shortfall });
    }
  }
}
