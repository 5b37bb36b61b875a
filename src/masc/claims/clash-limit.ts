import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { isHeld, supersedes } from '../compare.js';
import type { Context } from './context.js';
import type { Entry } from './entry.js';
import type { Source } from './set-aside.js';

const MAX_CLASHES = 1024;

interface Account {
  entries: Entry[];
  countedAt: Seconds;
  /** The own claims around those that were set aside. */
  readonly crowded: Set<Entry>;
}

/**
 * Bounds one peer's held claims inside the domain's own prefixes, since each splits a prefix into many (§12.4).
 * The rest are set aside, and the whole prefix around them counts as clashed. To dismiss the peer would not be
 * fair, as it may only be passing them on.
 */
export class ClashLimit {
  /** Whether `crowded` has more to say than when it was last asked. */
  hasNews = false;
  /** By peer address, since claims outlive sessions. */
  private readonly accounts = new Map<string, Account>();

  constructor(private readonly context: Context) {}

  admits({ peer }: Source, entry: Entry, near: readonly Entry[], now: Seconds): boolean {
    const { spaces, clock, emit } = this.context;
    if (near.length === 0 || !isHeld(entry) || entry.domain === spaces.domain) return true;
    const own = near.find(
      (other) => other.domain === spaces.domain && other.length < entry.length && other.holdsAt(now),
    );
    if (!own) return true;

    const account = this.accounts.get(peer.address) ?? {
      entries: [],
      countedAt: -Infinity,
      crowded: new Set(),
    };
    this.accounts.set(peer.address, account);
    if (clock.monotonic() >= account.countedAt + 1) this.recount(account, now);
    if (account.entries.length < MAX_CLASHES || near.some((old) => isHeld(old) && supersedes(entry, old))) {
      account.entries.push(entry);
      return true;
    }
    if (account.crowded.size === 0) emit({ kind: 'clashes-ignored', peer, limit: MAX_CLASHES });
    this.hasNews ||= !account.crowded.has(own.whole);
    account.crowded.add(own.whole);
    return false;
  }

  /** The prefixes in which there may be clashes that this node has not looked at. */
  crowded(now: Seconds): Prefix[] {
    this.hasNews = false;
    return [...this.accounts.values()].flatMap((account) => {
      this.recount(account, now);
      return [...account.crowded];
    });
  }

  private recount(account: Account, now: Seconds): void {
    account.countedAt = this.context.clock.monotonic();
    account.entries = account.entries.filter((entry) => entry.holdsAt(now));
    if (account.entries.length < MAX_CLASHES) account.crowded.clear();
  }
}
