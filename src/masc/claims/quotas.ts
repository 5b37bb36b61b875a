import type { Clock } from '../../time/clock.js';
import { TokenBucket } from '../../time/rate-limit.js';
import { supersedes } from '../compare.js';
import { DEFAULT_MAX_CLAIMS, type PeerSettings } from '../settings.js';
import { ClaimType } from '../wire/claim.js';
import { isRenewal } from './address-space.js';
import type { Entry, Tally } from './entry.js';
import type { Source } from './set-aside.js';

/**
 * A received claim is compared with every entry that it overlaps. From this many overlaps on, that work is
 * rate-limited.
 */
const MANY_OVERLAPS = 4096;
const OVERLAPS_AT_ONCE = 2_000_000;
const OVERLAPS_PER_SECOND = 50_000;

interface Account extends Tally {
  overlaps?: TokenBucket;
}

/**
 * A plain RFC 2909 peer may count all the claims that this node sends against a limit like `max-claims`. So at most
 * this many of any one peer's claims are passed on to it, which leaves room for the claims of other peers.
 */
const PASSED_BY_DEFAULT = 0.96 * DEFAULT_MAX_CLAIMS;
const ALWAYS_PASSED = 1000;
/** This suffix on a peer's address names the tally of the claims that the peer relays. It is saved in the heard log. */
const RELAYED = ' relayed';

/**
 * Quotas bounds the memory and the work that one peer's claims can cost (§14), and disconnects a peer that exceeds a
 * bound. A mascd peer is not to blame for the claims that it relays, so those are counted separately. Past twice the
 * bound they are left out, and the session stays up.
 */
export class Quotas {
  /** The accounts are keyed by the peer's address, because claims outlive the session that brought them. */
  private readonly accounts = new Map<string, Account>();
  /** Claims arrive in runs from one session, so the last account is kept to save a lookup for each claim. */
  private last: { peer: PeerSettings; isRelayed: boolean; account: Account } | undefined = undefined;

  constructor(private readonly clock: Clock) {}

  claimsFrom(address: string): number {
    return (this.accounts.get(address)?.claims ?? 0) + (this.accounts.get(address + RELAYED)?.claims ?? 0);
  }

  /** Whether this peer has relayed so many claims that further ones are being left out. */
  isFlooded({ address, maxClaims }: PeerSettings): boolean {
    return (this.accounts.get(address + RELAYED)?.claims ?? 0) >= 2 * maxClaims;
  }

  account(source: string): Account {
    const account = this.accounts.get(source) ?? { source, claims: 0, passes: PASSED_BY_DEFAULT };
    this.accounts.set(source, account);
    return account;
  }

  /**
   * Whether the peer may still cause the work of comparing its claim with `near`, the entries that the claim overlaps.
   */
  mayCompare(session: Source, entry: Entry, near: readonly Entry[]): boolean {
    if (near.length < MANY_OVERLAPS) return true;
    const account = this.accountOf(session, entry);
    account.overlaps ??= new TokenBucket(this.clock, OVERLAPS_AT_ONCE, 1 / OVERLAPS_PER_SECOND);
    return account.overlaps.take(near.length) || refuse(session, entry, 'its claims overlap too many others');
  }

  /**
   * Counts a claim against its peer's `max-claims`, and returns whether it may be cached. Wins, renewals and
   * withdrawals add no space, so they are accepted up to twice the limit.
   */
  charge(session: Source, entry: Entry, near: readonly Entry[]): boolean {
    const { maxClaims } = session.peer;
    const account = this.accountOf(session, entry);
    const bound = isRelayed(session, entry) ? 2 * maxClaims : maxClaims;
    const limit = account.claims >= bound && addsNoSpace(entry, near) ? 2 * bound : bound;
    if (account.claims >= limit) return refuse(session, entry, `it sent more than max-claims (${maxClaims})`);
    if (near.length >= MANY_OVERLAPS && countCovering(entry, near, account) >= MANY_OVERLAPS)
      return refuse(session, entry, `it sent more than ${MANY_OVERLAPS} claims on the same address`);
    entry.tally = account;
    return true;
  }

  private accountOf(session: Source, entry: Entry): Account {
    const { peer } = session;
    const relayed = isRelayed(session, entry);
    if (this.last?.peer === peer && this.last.isRelayed === relayed) return this.last.account;
    const account = this.account(relayed ? peer.address + RELAYED : peer.address);
    const left = PASSED_BY_DEFAULT - this.claimsFrom(peer.address) + account.claims;
    account.passes =
      peer.maxClaims > DEFAULT_MAX_CLAIMS ? Infinity : Math.max(left, relayed ? 0 : ALWAYS_PASSED);
    this.last = { peer, isRelayed: relayed, account };
    return account;
  }
}

/** Returns the address of the peer that sent a cached claim, whether the peer made that claim or relayed it. */
export function senderOf({ tally }: Entry): string | undefined {
  return tally?.source.endsWith(RELAYED) ? tally.source.slice(0, -RELAYED.length) : tally?.source;
}

export function isRelayed({ isExtended, peer }: Source, entry: Entry): boolean {
  return isExtended && entry.domain !== peer.domain;
}

function refuse(session: Source, entry: Entry, reason: string): false {
  if (!isRelayed(session, entry)) session.dismiss(reason);
  return false;
}

function countCovering(entry: Entry, near: readonly Entry[], tally: Tally): number {
  return near.reduce((sum, other) => sum + Number(other.tally === tally && other.length <= entry.length), 0);
}

function addsNoSpace(entry: Entry, near: readonly Entry[]): boolean {
  return (
    entry.type === ClaimType.WITHDRAW || isRenewal(entry, near) || near.some((old) => supersedes(entry, old))
  );
}
