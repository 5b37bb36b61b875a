import type { Prefix } from '../../address/prefix.js';
import type { PrefixSet } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { ClaimCache } from '../claims/cache.js';
import type { NodeSettings } from '../settings.js';
import type { Claim } from '../wire/claim.js';
import type { AddressSet } from './address-set.js';
import type { Review } from './review.js';

/** All that planning may know of the local domain. It answers with claims, which it makes through a set's parents. */
export interface Domain {
  readonly settings: NodeSettings;
  /** §12.2. A leaf has no local set apart from its managed one. */
  readonly isLeaf: boolean;
  /** Of this node. */
  readonly uptime: Seconds;
  /** Whether this node has a session with each of its internal peers, and knows of no rival in its domain. */
  readonly isWhole: boolean;
  /** A node that doubts its clock, or whose first sessions are about to come up, only keeps what it has. */
  readonly mayClaim: 'anything' | 'renewals' | 'nothing';
  /** What children have claimed of the managed set. The domain's own local claims are among them. */
  readonly children: ClaimCache;
  /** The space that children use without a claim: what has lapsed, and what they need. */
  readonly keptForChildren: PrefixSet;
  /** The parts of a set in which this node may not know of all use, because it has lost state (amnesia.ts). */
  unsureOf(name: AddressSet['name']): readonly Prefix[];
  /** The children's standing requests for room (§11.5), each with as much as its policy would grant. */
  childHints(review: Review): { hint: Claim; size: number }[];
  addressSet(name: AddressSet['name'], review: Review): AddressSet;
}
