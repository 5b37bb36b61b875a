import type { Prefix } from '../../address/prefix.js';
import { subtract } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { Context } from '../claims/context.js';
import { Entry } from '../claims/entry.js';
import { endOf, isHeld, isPending } from '../compare.js';
import { MAX_HOLDTIME } from '../settings.js';
import type { PendingClaim } from '../views.js';
import { type Claim, ClaimType } from '../wire/claim.js';

/** A claim of the local domain, of any type, with the address space that it is made in. */
export interface OwnClaim {
  readonly space: AddressSpace;
  readonly entry: Entry;
}

/**
 * Caps a claim's holdtime at the longest that peers accept (§8.3). A lifetime that a peer gave may imply a longer one.
 */
export function acceptable(claim: Claim): Claim {
  return { ...claim, holdtime: Math.min(claim.holdtime, MAX_HOLDTIME) };
}

export function ownClaim(space: AddressSpace, claim: Claim, changes: Partial<Claim> = {}): OwnClaim {
  return { space, entry: new Entry(acceptable({ ...claim, ...changes }), space.ownRole) };
}

/** Makes a NEW_CLAIM or CLAIM_TO_EXPAND for `prefix`, whose lifetime ends no later than `latestEnd`. */
export function pendingClaim(
  context: Context,
  space: AddressSpace,
  prefix: Prefix,
  latestEnd: (timestamp: Seconds) => Seconds,
  deprecated = false,
): OwnClaim {
  const { waitingPeriod, claimLifetime } = context.settings.timers;
  const own = ownClaimsOn(context, space, prefix);
  // A revocation, such as `mascctl forget` makes, ends those claims of its domain that are no newer than itself. So the
  // claim is stamped later than any revocation of its addresses, even if this node's clock is behind that of the node
  // that revoked them.
  const revoked =
    context.lapses.in(space)?.revoked(context.settings.domain, { ...prefix, timestamp: 0 }) ?? [];
  const timestamp = Math.max(stamp(context, own), ...revoked.map(({ time }) => time + 1));
  // A peer refuses a CLAIM_TO_EXPAND once the prefix beneath it has expired (§11.4.2).
  const expands = own.some((entry) => entry.holdsAt(timestamp + waitingPeriod));
  const lifetime = Math.min(claimLifetime, latestEnd(timestamp) - timestamp);
  const type = expands ? ClaimType.CLAIM_TO_EXPAND : ClaimType.NEW_CLAIM;
  return originate(context, space, prefix, {
    type,
    timestamp,
    lifetime,
    holdtime: waitingPeriod,
    deprecated,
  });
}

/** Makes a hint (§11.5): a NEW_CLAIM with the address 0, whose mask tells the parent how much room is wanted. */
export function hint(context: Context, space: AddressSpace, size: Prefix): OwnClaim {
  const { waitingPeriod, claimLifetime } = context.settings.timers;
  const last = space.hints.of(context.settings.domain, size.address);
  return originate(context, space, size, {
    type: ClaimType.NEW_CLAIM,
    timestamp: stamp(context, last ? [last] : []),
    lifetime: claimLifetime,
    holdtime: waitingPeriod,
    deprecated: false,
  });
}

/**
 * Makes a WITHDRAW of held space (§5.4). Its lifetime is 0, because the prefix is free at once. Its holdtime lasts as
 * long as any claim that it takes back, so that no late copy of such a claim can revive the prefix.
 */
export function release(context: Context, space: AddressSpace, prefix: Prefix, minHoldtime = 1): OwnClaim {
  const own = ownClaimsOn(context, space, prefix);
  const held = own.filter(isHeld);
  const timestamp = stamp(context, own);
  const holdtime = held.reduce((longest, entry) => Math.max(longest, endOf(entry) - timestamp), minHoldtime);
  const fields = { type: ClaimType.WITHDRAW, timestamp, lifetime: 0, holdtime, deprecated: false };
  // A WITHDRAW names the node that claimed the prefix, which may be another node of the domain (§11.7.4).
  return originate(context, space, prefix, { ...fields, node: held[0]?.node ?? context.settings.node });
}

/**
 * Makes a PREFIX_IN_USE that declares part of a held claim active, with the same end. The new claim asks for nothing
 * more, so it needs no waiting period. It is stamped a second later than `held`, and so outranks a deprecated copy of
 * that.
 */
export function restate(context: Context, space: AddressSpace, held: Entry, part: Prefix): OwnClaim {
  const lifetime = held.heldUntil - held.timestamp - 1;
  const times = { timestamp: held.timestamp + 1, lifetime, holdtime: lifetime };
  return originate(context, space, part, { type: ClaimType.PREFIX_IN_USE, ...times, deprecated: false });
}

/** Makes a copy of a held claim that is marked as deprecated (§4.3). */
export function deprecate(space: AddressSpace, held: Entry): OwnClaim {
  return ownClaim(space, held.whole, { deprecated: true });
}

/**
 * Classifies a pending claim by how much of it the domain holds already: none (new), part (expansion) or all (renewal).
 */
export function kindOf({ space, entry }: OwnClaim, now: Seconds): PendingClaim['kind'] {
  const held = space.claims
    .overlapping(entry)
    .filter((other) => other.domain === entry.domain && other.holdsAt(now));
  return held.length === 0 ? 'new' : subtract(entry, held).length === 0 ? 'renewal' : 'expansion';
}

export function asksOnlyForTime(claim: OwnClaim, now: Seconds): boolean {
  return isPending(claim.entry) && kindOf(claim, now) === 'renewal';
}

export function ownClaimsOn(context: Context, space: AddressSpace, prefix: Prefix): Entry[] {
  return space.claims.overlapping(prefix).filter((entry) => entry.domain === context.settings.domain);
}

/**
 * Returns the timestamp for a new claim. Timestamps order a domain's claims on the same addresses, so the result is
 * later than those of the `earlier` claims even if the clock has not advanced.
 */
function stamp(context: Context, earlier: readonly Claim[]): Seconds {
  const now = Math.floor(context.clock.wall());
  // A pending claim that was stamped by a clock far ahead is ignored, or every later claim would be stamped as far
  // ahead.
  return earlier
    .filter((claim) => !isPending(claim) || claim.timestamp <= now + context.settings.timers.clockSkew + 1)
    .reduce((time, claim) => Math.max(time, claim.timestamp + 1), now);
}

function originate(
  { settings: { domain, node } }: Context,
  space: AddressSpace,
  { address, length }: Prefix,
  fields: Omit<Claim, keyof Prefix | 'role' | 'domain' | 'node'> & Partial<Pick<Claim, 'node'>>,
): OwnClaim {
  return ownClaim(space, { address, length, domain, node, role: space.ownRole, ...fields });
}
