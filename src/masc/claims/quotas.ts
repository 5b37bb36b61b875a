import type { Clock } from '../../time/clock.js';
import { TokenBucket } from '../../time/rate-limit.js';
import { supersedes } from '../compare.js';
import { DEFAULT_MAX_CLAIMS, type PeerSettings } from '../settings.js';
import { ClaimType } from '../wire/claim.js';
import { isRenewal } from './address-space.js';
import type { Entry, Tally } from './entry.js';
import type { Source } from './set-aside.js';

/** A claim is compared with all that it overlaps. From this many on, that is work worth counting. */
const CROWD = 4096;
const OVERLAPS_AT_ONCE = 2_000_000;
const OVERLAPS_PER_SECOND = 50_000;

interface Account extends Tally {
  overlaps?: TokenBucket;
}

/** A peer that is no mascd counts all that we send against its own limit, so some of that is left for other claims. */
const PASSED_BY_DEFAULT = 0.96 * DEFAULT_MAX_CLAIMS;
const ALWAYS_PASSED = 1000;
const RELAYED = ' relayed';

/**
 * Bounds the memory and the work that one peer's claims can cost (§14). A peer past a bound is dismissed. But another
 * mascd is not to blame for what it passes on: that is counted apart, and past twice the bound it is only left out.
 */
export class Quotas {
  /** By peer address, since claims outlive sessions. */
  private readonly accounts = new Map<string, Account>();
  /** Claims come in runs from one session, so its account is kept at hand. */
  private last: { peer: PeerSettings; isRelayed: boolean; account: Account } | undefined = undefined;

  constructor(private readonly clock: Clock) {}

  claimsFrom(address: string): number {
    return (this.accounts.get(address)?.claims ?? 0) + (this.accounts.get(address + RELAYED)?.claims ?? 0);
  }

  /** Whether claims that this peer passes on are being left out. */
  isFlooded({ address, maxClaims }: PeerSettings): boolean {
    return (this.accounts.get(address + RELAYED)?.claims ?? 0) >= 2 * maxClaims;
  }

  account(source: string): Account {
    const account = this.accounts.get(source) ?? { source, claims: 0, passes: PASSED_BY_DEFAULT };
    this.accounts.set(source, account);
    return account;
  }

  /** `near` is what a received claim overlaps. */
  mayCompare(session: Source, entry: Entry, near: readonly Entry[]): boolean {
    if (near.length < CROWD) return true;
    const account = this.accountOf(session, entry);
    account.overlaps ??= new TokenBucket(this.clock, OVERLAPS_AT_ONCE, 1 / OVERLAPS_PER_SECOND);
    return account.overlaps.take(near.length) || refuse(session, entry, 'its claims overlap too many others');
  }

  /** Counts a claim against its peer's `max-claims`. A peer at the limit may still win, renew and withdraw. */
  charge(session: Source, entry: Entry, near: readonly Entry[]): boolean {
    const { maxClaims } = session.peer;
    const account = this.accountOf(session, entry);
    const bound = isRelayed(session, entry) ? 2 * maxClaims : maxClaims;
    const limit = account.claims >= bound && addsNoSpace(entry, near) ? 2 * bound : bound;
    if (account.claims >= limit) return refuse(session, entry, `it sent more than max-claims (${maxClaims})`);
    if (near.length >= CROWD && pileOn(entry, near, account) >= CROWD)
      return refuse(session, entry, `it sent more than ${CROWD} claims on the same address`);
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

function pileOn(entry: Entry, near: readonly Entry[], tally: Tally): number {
  return near.reduce((sum, other) => sum + Number(other.tally === tally && other.length <= entry.length), 0);
}

function addsNoSpace(entry: Entry, near: readonly Entry[]): boolean {
  return (
    entry.type === ClaimType.WITHDRAW || isRenewal(entry, near) || near.some((old) => supersedes(entry, old))
  );
}
