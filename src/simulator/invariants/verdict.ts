import type { Seconds } from '../../time/clock.js';

/** The invariants that are checked only in scenarios in which nodes lease addresses. */
export const LEASE_INVARIANTS = {
  'leased-once': 'no address is leased to two holders',
  'nothing-lost': "no lease is lost or ends early through an outage, or through another node's mistake",
  'lapsed-last': 'space in which equipment is still on air is claimed only when there is no other room',
  'grants-again': 'once faults stop, every node grants leases again',
  'reported-and-healed':
    'an overlap that nothing could prevent is reported, and ends once the nodes can talk',
} as const;

export const INVARIANTS = {
  disjoint: 'no two domains have overlapping local space, and no two siblings overlapping managed space',
  nested: "a child's prefix lies inside its parent's, and does not outlive it",
  'clashes-resolved': 'after a long partition heals, every clash is resolved',
  'flooding-stops': 'once faults stop, flooding stops',
  'demand-met': 'once faults stop, demand that fits is met',
  'errors-stop': 'once faults stop, no more errors are sent',
  'nothing-lapsed': 'once faults stop, no space stays lapsed',
  'consistent-state': "each node's claim caches, lapse tables and confirmed claims keep their invariants",
  ...LEASE_INVARIANTS,
} as const;

export type InvariantName = keyof typeof INVARIANTS;

export interface Check {
  readonly name: InvariantName;
  /** A check is `skipped` if the scenario never meets the invariant's conditions, or if the run ended early. */
  readonly result: 'passed' | 'failed' | 'skipped';
  /** `detail` says what failed, why the check was skipped, or with what limits it passed. */
  readonly detail?: string;
  /** When the check failed, in seconds since the start of the run. */
  readonly at?: Seconds;
}

export interface Verdict {
  readonly seed: number;
  readonly ok: boolean;
  readonly checks: readonly Check[];
}
