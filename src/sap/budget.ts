import type { Clock, Seconds } from '../time/clock.js';

/** The fraction of each second that may be spent on parsing SAP packets: from all sources, and from any one. */
const SHARE = { all: 0.1, sender: 0.025 };

/**
 * Limits the time spent on reading SAP packets. One sender cannot use up the budget, and a flood from many cannot
 * starve the daemon's MASC sessions.
 */
export class Budget {
  private second = 0;
  private total: Seconds = 0;
  private readonly bySender = new Map<string, Seconds>();

  constructor(private readonly clock: Pick<Clock, 'monotonic'>) {}

  /**
   * Runs `work` and charges its time to `sender`. Returns undefined, without running it, if this second's budget is
   * spent.
   */
  spend<Result>(sender: string, work: () => Result): Result | undefined {
    const start = this.clock.monotonic();
    if (Math.floor(start) !== this.second) {
      this.second = Math.floor(start);
      this.total = 0;
      this.bySender.clear();
    }
    const spent = this.bySender.get(sender) ?? 0;
    if (spent >= SHARE.sender || this.total >= SHARE.all) return undefined;
    const result = work();
    const taken = this.clock.monotonic() - start;
    this.total += taken;
    this.bySender.set(sender, spent + taken);
    return result;
  }
}
