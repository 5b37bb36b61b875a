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
  /** The local domain's prefixes inside which the peer sent a claim that was set aside, as it exceeded MAX_CLASHES. */
  readonly crowded: Set<Entry>;
}

/**
 * ClashLimit bounds how many held claims one peer may send inside the local domain's own prefixes, because each such
 * clash splits a prefix into many (§12.4). Further claims are set aside, and the whole prefix around them counts as
 * clashed. The peer is not disconnected, since it may only be passing those claims on.
 */
export class ClashLimit {
  /** Whether, since the last call of `crowded`, a claim was set aside in one more of the local domain's prefixes. */
  hasNews = false;
  /** The accounts are keyed by the peer's address, because claims outlive the session that brought them. */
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

  /** Returns the domain's prefixes in which claims were set aside, and which may therefore have unexamined clashes. */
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
