import type { Clock, Seconds } from '../time/clock.js';

/** Of each second. */
const SHARE = { all: 0.1, sender: 0.025 };

/** The time that may go into reading packets. One sender cannot use it up, and all together leave the sessions theirs. */
export class Budget {
  private second = 0;
  private total: Seconds = 0;
  private readonly bySender = new Map<string, Seconds>();

  constructor(private readonly clock: Pick<Clock, 'monotonic'>) {}

  /** Undefined if there is no time left for `work`. */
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
