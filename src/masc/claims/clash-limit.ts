import type { Seconds } from '../../time/clock.js';
import type { Session } from '../session/session.js';
import { isHeld, supersedes } from './compare.js';
import type { Context } from './context.js';
import type { Entry } from './entry.js';

const MAX_CLASHES = 1024;

interface Account {
  entries: Entry[];
  countedAt: Seconds;
  wasFull: boolean;
}

/**
 * Bounds one peer's held claims inside the domain's own prefixes, since each splits a prefix into many (§12.4).
 * The rest must be tried again later: only while our wider claim stands does it keep their holders from giving
 * out the addresses. To dismiss the peer would not be fair, as it may only be passing them on.
 */
export class ClashLimit {
  /** By peer address, since claims outlive sessions. */
  private readonly accounts = new Map<string, Account>();

  constructor(private readonly context: Context) {}

  admits({ peer }: Session, entry: Entry, near: readonly Entry[], now: Seconds): boolean {
    const { spaces, clock, emit } = this.context;
    if (near.length === 0 || !isHeld(entry) || entry.domain === spaces.domain) return true;
    const isOwnAndWider = (other: Entry): boolean =>
      other.domain === spaces.domain && other.length < entry.length && other.holdsAt(now);
    if (!near.some(isOwnAndWider)) return true;

    const account = this.accounts.get(peer.address) ?? { entries: [], countedAt: -Infinity, wasFull: false };
    this.accounts.set(peer.address, account);
    if (account.entries.length >= MAX_CLASHES && clock.monotonic() >= account.countedAt + 1) {
      account.countedAt = clock.monotonic();
      account.entries = account.entries.filter((other) => other.holdsAt(now));
      const isFull = account.entries.length >= MAX_CLASHES;
      if (isFull && !account.wasFull) emit({ kind: 'clashes-ignored', peer, limit: MAX_CLASHES });
      account.wasFull = isFull;
    }
    const isAdmitted =
      account.entries.length < MAX_CLASHES || near.some((old) => isHeld(old) && supersedes(entry, old));
    if (isAdmitted) account.entries.push(entry);
    return isAdmitted;
  }
}
