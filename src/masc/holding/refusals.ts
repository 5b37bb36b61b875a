import { type Prefix, sizeOf } from '../../address/prefix.js';
import { backOffDelay } from '../../time/back-off.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { asksToConfirm, TLD_ID } from '../settings.js';
import type { Claim } from '../wire/claim.js';
import { UpdateError } from '../wire/errors.js';
import type { Review } from './review.js';

/**
 * A denied claim is retried at half the size, down to this many addresses, which §8.3 gives as a likely lower bound.
 */
const SMALLEST_RETRY = 16;

/**
 * What one parent's refusals suggest for the next claim: a shorter lifetime, another size, or a pause. A denial gives
 * no reason and a policy may change, so all of this is a guess. The guess is forgotten after a time that doubles for as
 * long as the refusals go on.
 */
export class Refusals {
  minSize = 1;
  maxSize = Infinity;
  /** The reason for the last refusal, which the operator is shown while claims are held back. */
  reason = '';
  private maxLifetime: Seconds = Infinity;
  private maxEnd: Seconds = Infinity;
  private inARow = 0;
  /** Prefixes that a node asked to confirm a claim has reported as taken, although the cache shows no claim there. */
  private taken: (Prefix & { until: Seconds })[] = [];
  /**
   * The pools that a peer turned out not to have, each with the time on the monotonic clock at which to try it again.
   */
  private readonly unshared = new Map<Entry, Seconds>();
  /** The last claim whose refusal lowered `maxSize`. */
  private halved: Prefix | undefined;
  /** The timestamp of the newest refused claim. Claims that went out together count as one refusal. */
  private lastRefused: Seconds = -Infinity;
  /** The seconds for which `minSize` and `maxSize` are kept, before claims of other sizes are tried again. */
  private memory: Seconds = 0;
  // The next four times are on the monotonic clock: when new space may be claimed, when a renewal may be sent, and when
  // the limits on size and on lifetime are forgotten.
  private growAt: Seconds = -Infinity;
  private renewAt: Seconds = -Infinity;
  private forgetSizesAt: Seconds = Infinity;
  private forgetLifetimeAt: Seconds = Infinity;

  constructor(
    private readonly context: Context,
    private readonly space: AddressSpace,
  ) {}

  /** Records a refusal of `claim`. `lifetime` is given for a CLAIM_DENIED, and `error` for a NOTIFICATION. */
  note(claim: Claim, renewal: boolean, reason: string, lifetime?: Seconds, error?: UpdateError): void {
    const { waitingPeriod, claimLifetime, connectRetry } = this.context.settings.timers;
    const now = this.context.clock.monotonic();
    this.reason = reason;
    if (claim.timestamp !== this.lastRefused || this.inARow === 0) this.inARow++;
    this.lastRefused = claim.timestamp;
    this.memory ||= Math.max(4 * this.firstPause, connectRetry);
    let pause = backOffDelay({ first: this.firstPause, longest: waitingPeriod }, this.inARow - 1);
    if (lifetime !== undefined && lifetime < claim.lifetime && lifetime > waitingPeriod + 1) {
      // The shorter lifetime in a denial may be a policy's limit, or the end of the parent's own prefix. The retry
      // obeys both.
      this.maxLifetime = lifetime;
      this.forgetLifetimeAt = now + claimLifetime;
      this.maxEnd = claim.timestamp + lifetime;
      if (this.inARow === 1) return;
    } else if (error === UpdateError.NO_APPROPRIATE_PARENT_PREFIX && this.space.parent === TLD_ID) {
      for (const pool of this.space.managed.covering(claim)) this.unshared.set(pool, now + waitingPeriod);
    } else if (error === UpdateError.CLAIM_PREFIX_SIZE_TOO_SMALL) {
      this.minSize = 2 * sizeOf(claim);
      this.maxSize = Math.max(this.maxSize, this.minSize);
    } else if (!renewal && (error === undefined || error === UpdateError.CLAIM_PREFIX_SIZE_TOO_LARGE)) {
      const isLast = sizeOf(claim) / 2 < Math.max(SMALLEST_RETRY, this.minSize);
      this.maxSize = isLast ? Infinity : sizeOf(claim) / 2;
      this.halved = claim;
      if (isLast) pause = Math.min(Math.max(pause, this.memory), waitingPeriod);
    }
    if (renewal) this.renewAt = now + pause;
    else [this.growAt, this.forgetSizesAt] = [now + pause, now + pause + this.memory];
  }

  /**
   * Records that a claim was sent. After a refusal, claims for new space go one at a time, so that each is answered
   * before the next is sent.
   */
  sent(renewal: boolean): void {
    if (renewal || this.inARow === 0) return;
    this.growAt = this.context.clock.monotonic() + this.firstPause;
    // The size limits are kept for longer while claims are being made within them.
    this.forgetSizesAt = Math.max(this.forgetSizesAt, this.growAt + this.memory);
  }

  won(renewal: boolean): void {
    this.maxEnd = Infinity;
    if (!renewal || this.renewAt >= this.growAt) this.inARow = 0;
  }

  /** Whether a renewal, or a claim for new space, may be sent to this parent now. */
  allows(renewal: boolean, review: Review): boolean {
    const now = this.context.clock.monotonic();
    if (review.elapsed(this.forgetSizesAt - now)) {
      this.minSize = 1;
      this.inARow = 0;
      this.halved = undefined;
      this.maxSize = this.forgetSizesAt = Infinity;
      this.memory = Math.min(2 * this.memory, this.context.settings.timers.waitingPeriod);
    }
    if (now >= this.forgetLifetimeAt) this.maxLifetime = this.forgetLifetimeAt = Infinity;
    // A denial gives no reason. If the parent has since taken the denied space itself, the size was not the reason, and
    // the size limit is lifted.
    const near = this.halved ? this.space.claims.overlapping(this.halved) : [];
    if (near.some(({ occupies, domain }) => occupies && domain === this.space.parent)) {
      this.maxSize = Infinity;
      this.halved = undefined;
    }
    if (this.maxEnd <= review.now + this.context.settings.timers.waitingPeriod + 2) this.maxEnd = Infinity;
    return review.elapsed((renewal ? this.renewAt : this.growAt) - now);
  }

  noteTaken({ address, length }: Prefix): void {
    const { clock, settings } = this.context;
    this.taken.push({ address, length, until: clock.monotonic() + settings.timers.waitingPeriod });
  }

  /**
   * The space in which no claim is made for now: what a node asked to confirm a claim has reported as taken, and any
   * pool that a peer lacks, as long as there is another pool to try.
   */
  get avoided(): Prefix[] {
    const now = this.context.clock.monotonic();
    const pools = [...this.unshared].filter(([, until]) => until > now).map(([pool]) => pool);
    this.taken = this.taken.filter(({ until }) => until > now);
    return [...this.taken, ...(pools.length < this.space.managed.size ? pools : [])];
  }

  private get firstPause(): Seconds {
    const { settings } = this.context;
    return Math.min(settings.timers.initiateClaimDelay, asksToConfirm(settings) ? 1 : Infinity);
  }

  latestEnd(timestamp: Seconds): Seconds {
    return Math.min(this.maxEnd, timestamp + this.maxLifetime);
  }
}
