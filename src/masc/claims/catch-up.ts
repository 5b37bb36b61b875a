import type { Seconds } from '../../time/clock.js';
import type { Session } from '../session/session.js';
import { TLD_ID } from '../settings.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import { expiryOf, isPending, names } from './compare.js';
import type { Entry } from './entry.js';
import { asSeenInside } from './flooding.js';

/** Within a space, a claim comes after the claims that it refers to (§11.8). By claim type. */
const RANK: readonly number[] = [0, 2, 1, 1, 0, 3];

/** All that a peer must hear when its session comes up, in the order of §11.8. */
export function catchUp(spaces: AddressSpaces, session: Session, now: Seconds): Claim[] {
  const ordered = (entries: readonly Entry[]): Entry[] => {
    const ranks: Entry[][] = [[], [], [], []];
    for (const entry of entries) if (isSent(entry, now)) ranks[RANK[entry.type] as number]?.push(entry);
    return ([] as Entry[]).concat(...ranks);
  };
  const offers = (space: AddressSpace): Entry[] => (space.parent === TLD_ID ? [] : space.managed.all());
  const hints = (space: AddressSpace): Entry[] => space.hints.all().filter((hint) => hint.occupies);
  const withHints = (space: AddressSpace): Entry[] => space.claims.all().concat(hints(space));
  const { children, upper } = spaces;

  switch (session.peer.localRole) {
    case Role.PARENT: {
      const claims = children.claims.all().filter((entry) => !isDenied(entry, children));
      return ordered(offers(children)).concat(ordered(claims));
    }
    case Role.CHILD: {
      const space = spaces.under(session.peer.domain);
      return ordered(offers(space)).concat(ordered(withHints(space)));
    }
    case Role.SIBLING: {
      const space = spaces.under(session.parent);
      return ordered(offers(space)).concat(ordered(space.claims.all()));
    }
    case Role.INTERNAL:
      return ordered(upper.flatMap(offers))
        .concat(ordered(upper.flatMap(withHints)), ordered(withHints(children)))
        .map(asSeenInside);
  }
}

/** An ended claim is sent too, or the peer could not place the WITHDRAW or CLAIM_DENIED that follows it. */
export function isSent(entry: Entry, now: Seconds): boolean {
  return entry.whole === entry && (expiryOf(entry) > now || entry.state === 'waiting');
}

function isDenied(entry: Entry, space: AddressSpace): boolean {
  return (
    entry.state === 'ended' &&
    isPending(entry) &&
    space.claims.covering(entry).some((other) => other.type === ClaimType.CLAIM_DENIED && names(other, entry))
  );
}
