import type { Address } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { isHeld, isPending } from '../compare.js';
import type { Claim, ClaimType, Role } from '../wire/claim.js';

/** A tally counts the cached claims that came from one peer, so that `max-claims` can be enforced. */
export interface Tally {
  /** The tally's key in Quotas, which is also saved with its claims. `senderOf` gives the peer's address. */
  readonly source: string;
  claims: number;
  /**
   * At most this many of the counted claims are passed on to a plain RFC 2909 peer, which might disconnect this node
   * for exceeding its own limit on claims.
   */
  passes: number;
}

/**
 * An entry is in one of these states:
 *
 * - `standing`: the claim is in force.
 * - `waiting`: this node is running the claim's Claim-Timer, so the wall clock cannot expire the claim.
 * - `ended`: the claim was denied, given up, or wholly or partly withdrawn. It is kept so that a late copy is
 *   recognized.
 * - `gone`: the entry is no longer in the cache.
 */
export type EntryState = 'standing' | 'waiting' | 'ended' | 'gone';

/** An entry is a claim in a cache. Its `role` is the Updated Origin Role (§11.1): what the origin is to this node. */
export class Entry implements Claim {
  readonly address: Address;
  readonly length: number;
  readonly deprecated: boolean;
  readonly timestamp: Seconds;
  readonly lifetime: Seconds;
  readonly holdtime: Seconds;
  readonly domain: Identifier;
  readonly node: Identifier;
  state: EntryState = 'standing';
  /** The next entry in the cache's linked list of the entries that have this prefix. */
  next: Entry | undefined = undefined;
  tally: Tally | undefined = undefined;

  constructor(
    claim: Claim,
    readonly role: Role = claim.role,
    readonly type: ClaimType = claim.type,
    prefix: Prefix = claim,
  ) {
    this.address = prefix.address;
    this.length = prefix.length;
    this.deprecated = claim.deprecated;
    this.timestamp = claim.timestamp;
    this.lifetime = claim.lifetime;
    this.holdtime = claim.holdtime;
    this.domain = claim.domain;
    this.node = claim.node;
  }

  /** The claim as it was sent. That is the entry itself, except for a Remainder. */
  get whole(): Entry {
    return this;
  }

  /**
   * Whether the entry holds or claims its prefix. An expired claim still does until it is dropped, `clock-skew` later
   * (§12.3).
   */
  get occupies(): boolean {
    return (this.state === 'standing' || this.state === 'waiting') && (isHeld(this) || isPending(this));
  }

  /** Whether the entry is a held claim that is in force at `now`. */
  holdsAt(now: Seconds): boolean {
    return this.state === 'standing' && isHeld(this) && now < this.heldUntil;
  }

  get heldUntil(): Seconds {
    return this.timestamp + Math.min(this.lifetime, this.holdtime);
  }
}

/** A remainder is a part of a held claim that a WITHDRAW did not take back. It is never sent or stored. */
export class Remainder extends Entry {
  constructor(
    private readonly source: Entry,
    prefix: Prefix,
  ) {
    super(source, source.role, source.type, prefix);
  }

  override get whole(): Entry {
    return this.source;
  }
}
