import type { Prefix } from '../../address/prefix.js';
import type { PrefixSet } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { ClaimCache } from '../claims/cache.js';
import type { NodeSettings } from '../settings.js';
import type { Claim } from '../wire/claim.js';
import type { AddressSet } from './address-set.js';
import type { Review } from './review.js';

/** All that planning/ may know of the local domain. Planning answers with claims, which it makes through a `Parent`. */
export interface Domain {
  readonly settings: NodeSettings;
  /** Whether the domain has no children. A leaf uses all that it manages, so it has no separate local set (§12.2). */
  readonly isLeaf: boolean;
  /** The seconds since this node started. */
  readonly uptime: Seconds;
  /**
   * Whether this node has a session with each of its internal peers, and knows of no other node, such as a copy of
   * itself, that could lease the same addresses.
   */
  readonly isWhole: boolean;
  /**
   * Which claims this node may make now. It only renews while its clock is in doubt, or while its first sessions are
   * about to come up. It claims nothing if it has no usable guess at the time.
   */
  readonly mayClaim: 'anything' | 'renewals' | 'nothing';
  /** The claims that children have made in the managed set. The domain's own local claims are among them. */
  readonly children: ClaimCache;
  /**
   * The space that children use without a claim: their prefixes that ran out before they were given up, and whatever
   * else they report that they need (see claims/lapses.ts).
   */
  readonly keptForChildren: PrefixSet;
  /**
   * Returns the parts of the managed or the local set that may be in use without this node's knowing, because it has
   * lost state (amnesia.ts).
   */
  unsureOf(name: AddressSet['name']): readonly Prefix[];
  /**
   * Returns the children's current requests for more room (§11.5), each with the size that this node's policy for that
   * child allows.
   */
  childHints(review: Review): { hint: Claim; size: number }[];
  addressSet(name: AddressSet['name'], review: Review): AddressSet;
}
