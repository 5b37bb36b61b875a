import type { Seconds } from '../../time/clock.js';
import { expiryOf, isHeld, names } from '../compare.js';
import type { Session } from '../session/session.js';
import { type NodeSettings, TLD_ID } from '../settings.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import { isBeyond } from './boundary.js';
import { type ClaimCache, followsClash } from './cache.js';
import type { Entry, Tally } from './entry.js';
import { asSeenInside } from './flooding.js';

/**
 * The sending order of each claim type, indexed by type. A claim must come after the claims that it refers to (§11.8).
 */
const RANK: readonly number[] = [0, 2, 1, 1, 0, 3];

/** Returns the claims that a peer must be sent when its session comes up, in the order of §11.8. */
export function catchUp(spaces: AddressSpaces, session: Session, now: Seconds): Claim[] {
  const all = allFor(spaces, session, now);
  const claims = session.isExtended ? all : withoutExcess(all);
  return session.peer.beyond ? claims.filter((claim) => !isBeyond(session.peer, claim)) : claims;
}

function allFor(spaces: AddressSpaces, session: Session, now: Seconds): Claim[] {
  const ordered = (entries: readonly Entry[]): Entry[] => inOrder(entries, now);
  const replay = (cache: ClaimCache): Entry[] => replayable(cache, now);
  const offers = (space: AddressSpace): Entry[] => (space.parent === TLD_ID ? [] : replay(space.managed));
  const hints = (space: AddressSpace): Entry[] => space.hints.all().filter((hint) => hint.occupies);
  const withHints = (space: AddressSpace): Entry[] => replay(space.claims).concat(hints(space));
  const outward = (space: AddressSpace, entries: Entry[]): Entry[] =>
    ordered(offers(space)).concat(ordered(entries.filter((entry) => spaces.mayLeaveDomain(space, entry))));
  const { children, upper } = spaces;

  switch (session.peer.localRole) {
    case Role.PARENT: {
      const claims = replay(children.claims).filter((entry) => !children.claims.concernsDenied(entry));
      return ordered(offers(children)).concat(ordered(claims));
    }
    case Role.CHILD: {
      const space = spaces.under(session.peer.domain);
      return outward(space, withHints(space));
    }
    case Role.SIBLING: {
      const space = spaces.under(session.parent);
      return outward(space, replay(space.claims));
    }
    case Role.INTERNAL:
      return ordered(upper.flatMap(offers))
        .concat(ordered(upper.flatMap(withHints)), ordered(withHints(children)))
        .map(asSeenInside);
  }
}

/** Returns the entries from which the cache can be rebuilt, once `inOrder` has filtered and sorted them. */
export function replayable(cache: ClaimCache, now: Seconds): Entry[] {
  return cache.all().filter((entry) => entry.type !== ClaimType.WITHDRAW || isReplayable(entry, cache, now));
}

export function inOrder(entries: readonly Entry[], now: Seconds): Entry[] {
  const ranks: Entry[][] = [[], [], [], []];
  for (const entry of entries) if (isSent(entry, now)) ranks[RANK[entry.type] as number]?.push(entry);
  return ([] as Entry[]).concat(...ranks);
}

function withoutExcess(claims: (Claim & { tally?: Tally | undefined })[]): Claim[] {
  const passed = new Map<Tally, number>();
  return claims.filter(({ tally }) => {
    if (!tally || tally.claims <= tally.passes) return true;
    const count = (passed.get(tally) ?? 0) + 1;
    passed.set(tally, count);
    return count <= tally.passes;
  });
}

/**
 * Whether an entry is among the claims that a peer is sent when its session comes up. A denied or withdrawn claim is
 * sent too, or the peer would refuse the WITHDRAW or CLAIM_DENIED that refers to it.
 */
export function isSent(entry: Entry, now: Seconds): boolean {
  return entry.whole === entry && (expiryOf(entry) > now || entry.state === 'waiting');
}

/**
 * Whether a WITHDRAW that is sent after the claims would have the same effect at the peer as it had here. It would not
 * if the claims that it took back have expired, or if it follows a clash and the domain has since won that space again.
 */
function isReplayable(withdraw: Entry, cache: ClaimCache, now: Seconds): boolean {
  const ofDomain = cache.overlapping(withdraw).filter((e) => e.domain === withdraw.domain && isSent(e, now));
  if (!cache.cutsHeldSpace(withdraw)) return ofDomain.some((entry) => names(withdraw, entry));
  const held = ofDomain.filter(isHeld);
  const isCut = (entry: Entry): boolean => cache.cutsOf(entry, [withdraw]).length > 0;
  return held.length > 0 && (!followsClash(withdraw) || held.every(isCut));
}

/**
 * Returns a made-up hint (a child's request for space, §11.5) that tells an internal peer that the domain has children.
 * None is needed if `sent` has a child's claim. By §12.2 a node assumes a leaf domain until it hears a child's claim,
 * so a peer that lost its disk would otherwise use the children's space.
 */
export function nonLeafHint(
  sent: readonly Claim[],
  { domain, node, timers }: NodeSettings,
  now: Seconds,
): Claim[] {
  if (sent.some((claim) => claim.role === Role.CHILD)) return [];
  const oneAddress =
    typeof domain === 'number' && typeof node === 'number'
      ? { address: 0, length: 32 }
      : { address: 0n, length: 128 };
  const times = {
    timestamp: Math.floor(now),
    lifetime: timers.claimLifetime,
    holdtime: timers.claimLifetime,
  };
  return [
    { ...oneAddress, ...times, type: ClaimType.NEW_CLAIM, role: Role.CHILD, deprecated: false, domain, node },
  ];
}
