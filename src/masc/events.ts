import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Seconds } from '../time/clock.js';
import type { SessionEvent } from './session/session.js';
import type { PeerSettings } from './settings.js';
import type { Clash, Problem, Shortfall } from './views.js';
import type { Claim } from './wire/claim.js';

/**
 * What a node reports to its host. An event is sent only after its cause has been saved. A claim of the local domain
 * with the role CHILD is one for local use, made from the domain's own managed space (§12.2).
 */
export type NodeEvent =
  | SessionEvent
  | { kind: 'claim-sent'; claim: Claim; renewal: boolean; wonIn: Seconds }
  | { kind: 'claim-won'; claim: Claim; renewal: boolean }
  | { kind: 'collision'; claim: Claim; winner: Claim }
  | { kind: 'claim-denied'; claim: Claim; maxLifetime: Seconds }
  /** A pending claim of the local domain has ended without being won, denied or beaten in a collision. */
  | { kind: 'claim-dropped'; claim: Claim; reason: string }
  | { kind: 'child-denied'; claim: Claim; reason: string }
  | { kind: 'hint-sent'; claim: Claim }
  | { kind: 'prefix-expired'; claim: Claim }
  | { kind: 'prefix-deprecated'; claim: Claim }
  | { kind: 'prefix-withdrawn'; prefix: Prefix; reason: string }
  | { kind: 'clash'; clash: Clash }
  | { kind: 'clash-resolved'; clash: Clash }
  | { kind: 'clashes-ignored'; peer: PeerSettings; limit: number }
  | { kind: 'soft-quota'; domain: Identifier; addresses: number; quota: number }
  /**
   * Demand has begun to go unmet, or its cause has changed. No event is sent while a claim is merely about to be sent
   * (`delay`), or while local space waits for more managed space (`managed-first`).
   */
  | { kind: 'shortfall'; shortfall: Shortfall }
  /**
   * The domain's space has changed: its managed or its local set, if only in a lifetime, or its `LeasingOutlook`. The
   * event is also sent when the operator chooses to keep a prefix that is in a clash.
   */
  | { kind: 'space-changed' }
  | { kind: 'problem'; problem: Problem }
  | { kind: 'problem-ended'; problem: Problem }
  | { kind: 'storage-failed'; error: string };
