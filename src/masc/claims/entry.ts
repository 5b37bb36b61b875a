import type { Address } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { isHeld, isPending } from '../compare.js';
import type { Claim, ClaimType, Role } from '../wire/claim.js';

/** Counts the cached claims that came from one peer, for `max-claims`. */
export interface Tally {
  readonly source: string;
  claims: number;
  /** So many of them are passed on to a peer that would dismiss this node for more. */
  passes: number;
}

/**
 * - `standing`: the claim means what it says.
 * - `waiting`: this node runs its Claim-Timer, so the wall clock cannot expire it.
 * - `ended`: withdrawn (if only in part), denied or given up. It is kept so that a late copy is known.
 * - `gone`: no longer in the cache.
 */
export type EntryState = 'standing' | 'waiting' | 'ended' | 'gone';

/** A claim in a cache. Its role is the Updated Origin Role (§11.1). */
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
  /** The next entry with the same prefix. */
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

  /** The claim as it was sent. */
  get whole(): Entry {
    return this;
  }

  /** Whether it holds or claims its prefix. An expired claim still does, for `clock-skew` (§12.3). */
  get occupies(): boolean {
    return (this.state === 'standing' || this.state === 'waiting') && (isHeld(this) || isPending(this));
  }

  /** Whether its prefix is in use or managed at `now`. */
  holdsAt(now: Seconds): boolean {
    return this.state === 'standing' && isHeld(this) && now < this.heldUntil;
  }

  get heldUntil(): Seconds {
    return this.timestamp + Math.min(this.lifetime, this.holdtime);
  }
}

/** A part of a held claim that a WITHDRAW left standing. It is never sent or stored. */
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
