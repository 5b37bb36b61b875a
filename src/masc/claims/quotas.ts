import type { Clock } from '../../time/clock.js';
import { Allowance } from '../session/allowance.js';
import type { Session } from '../session/session.js';
import { ClaimType } from '../wire/claim.js';
import { isRenewal } from './address-space.js';
import { supersedes } from './compare.js';
import type { Entry, Tally } from './entry.js';

/** A claim is compared with all that it overlaps. From this many on, that is work worth counting. */
const CROWD = 4096;
const OVERLAPS_AT_ONCE = 2_000_000;
const OVERLAPS_PER_SECOND = 50_000;

interface Account extends Tally {
  overlaps?: Allowance;
}

/** Bounds the memory and the work that one peer's claims can cost (§14). A peer past a bound is dismissed. */
export class Quotas {
  /** By peer address, since claims outlive sessions. */
  private readonly accounts = new Map<string, Account>();
  /** Claims come in runs from one session, so its account is kept at hand. */
  private session: Session | undefined = undefined;
  private account: Account | undefined = undefined;

  constructor(private readonly clock: Clock) {}

  claimsFrom(address: string): number {
    return this.accounts.get(address)?.claims ?? 0;
  }

  /** `near` is what a received claim overlaps. */
  mayCompare(session: Session, near: readonly Entry[]): boolean {
    if (near.length < CROWD) return true;
    const account = this.accountOf(session);
    account.overlaps ??= new Allowance(this.clock, OVERLAPS_AT_ONCE, 1 / OVERLAPS_PER_SECOND);
    return account.overlaps.take(near.length) || dismiss(session, 'its claims overlap too many others');
  }

  /** Counts a claim against its peer's `max-claims`. A peer at the limit may still win, renew and withdraw. */
  charge(session: Session, entry: Entry, near: readonly Entry[]): boolean {
    const { maxClaims } = session.peer;
    const account = this.accountOf(session);
    const limit = account.claims >= maxClaims && addsNoSpace(entry, near) ? 2 * maxClaims : maxClaims;
    if (account.claims >= limit) return dismiss(session, `it sent more than max-claims (${maxClaims})`);
    if (near.length >= CROWD && pileOn(entry, near, account) >= CROWD)
      return dismiss(session, `it sent more than ${CROWD} claims on the same address`);
    entry.tally = account;
    return true;
  }

  private accountOf(session: Session): Account {
    if (this.account && this.session === session) return this.account;
    const { address } = session.peer;
    const account = this.accounts.get(address) ?? { claims: 0 };
    this.accounts.set(address, account);
    this.session = session;
    this.account = account;
    return account;
  }
}

function dismiss(session: Session, reason: string): false {
  session.dismiss(reason);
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
