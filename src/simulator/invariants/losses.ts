// The cases in which the loss of a lease is not a fault of the protocol. As with the excuses for overlaps (excuses.ts),
// they are worked out from the scenario alone.

import { contains, rangeOf } from '../../address/range.js';
import type { Seconds } from '../../time/clock.js';
import {
  amnesias,
  dependants,
  faultsAt,
  missingPools,
  originalOf,
  type Period,
  wrongTimes,
} from '../history.js';
import type { Holder } from '../leasing/holders.js';
import type { NodeSpec, Scenario } from '../scenario.js';
import { blankRoots, type Conditions } from './conditions.js';
import { aloneTimes, isFromRanges, parentsGone } from './excuses.js';

/** A period in which the leases that `covers` selects may be lost without failing the `nothing-lost` check. */
export interface LossExcuse extends Period {
  readonly cause:
    | 'disk'
    | 'pool-removed'
    | 'parent-gone'
    | 'copy'
    | 'alone'
    | 'blank-root'
    | 'clock'
    | 'parent-disk';
  /** Whether the loss is excused only if another domain really holds the lease's address. */
  readonly needsRival?: boolean;
  covers(holder: Holder): boolean;
}

export function lossExcusesOf(scenario: Scenario, conditions: Conditions): LossExcuse[] {
  return [
    ...parentsGone(scenario, conditions).map(
      (each): LossExcuse => ({ cause: 'parent-gone', end: Infinity, ...each }),
    ),
    // A top-level node that has lost its disk unnoticed can win space that a child holds, and one of them must then
    // give way.
    ...blankRoots(scenario, conditions.outages, conditions.recovery).map(
      (start): LossExcuse => ({
        cause: 'blank-root',
        start,
        end: conditions.quietAt,
        needsRival: true,
        covers: () => true,
      }),
    ),
    ...scenario.nodes.flatMap((node) => [
      ...ofAnyLease(scenario, conditions, node),
      ...ofTimedLeases(scenario, conditions, node),
    ]),
  ];
}

/**
 * Returns the cases in which any lease, kept or not, may be lost because of this node: its disk is lost or replaced, a
 * pool is taken out of its config, it leases from `leases.ranges` without knowing of the pool, or it is a copy of
 * another node.
 */
function ofAnyLease(scenario: Scenario, conditions: Conditions, node: NodeSpec): LossExcuse[] {
  const isOwn = ({ server }: Holder): boolean => server === node.address;
  return [
    ...amnesias(scenario, node).map(
      (start): LossExcuse => ({
        cause: 'disk',
        start,
        end: Infinity,
        covers: (holder) => isOwn(holder) && holder.since <= start,
      }),
    ),
    ...missingPools(scenario, node).map(({ start, end, pool }): LossExcuse => {
      const below = dependants(scenario, node);
      return {
        cause: 'pool-removed',
        start,
        end: end + conditions.settling,
        covers: ({ server, address }) => below.has(server) && contains(rangeOf(pool), address),
      };
    }),
    ...aloneTimes(scenario, conditions, node).map(
      (period): LossExcuse => ({
        cause: 'alone',
        start: period.start,
        end: Infinity,
        needsRival: true,
        covers: (holder) => isFromRanges(holder, node, period),
      }),
    ),
    ...(originalOf(scenario, node)
      ? [{ cause: 'copy', start: 0, end: Infinity, covers: isOwn } as const]
      : []),
  ];
}

/**
 * Returns the further cases in which a lease for a fixed time (one that is not kept) may end early: this node is its
 * server and has its clock set or wrong, or this node is in or above the server's domain and loses its disk.
 */
function ofTimedLeases(scenario: Scenario, { settling }: Conditions, node: NodeSpec): LossExcuse[] {
  const moment = (at: Seconds): Period => ({ start: at, end: at });
  const excuse = (cause: LossExcuse['cause'], { start, end }: Period, servers: Set<string>): LossExcuse => ({
    cause,
    start,
    end: Infinity,
    covers: ({ isKept, server, since }) => !isKept && servers.has(server) && since <= end + settling,
  });
  const steps = faultsAt(scenario, node.address, 'clock-step').map(({ at }) => moment(at));
  return [
    ...[...steps, ...wrongTimes(scenario, node)].map((each) =>
      excuse('clock', each, new Set([node.address])),
    ),
    ...amnesias(scenario, node).map((at) => excuse('parent-disk', moment(at), dependants(scenario, node))),
  ];
}
