// An excuse is a period in which two holders may be given the same address, because no protocol could prevent it.
// Excuses are worked out from the scenario alone, so that nothing that a node does can excuse its own fault.

import { contains, rangeOf } from '../../address/range.js';
import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import {
  amnesias,
  coincide,
  dependants,
  endOf,
  faultsAt,
  lifeOf,
  missingPools,
  originalOf,
  type Period,
  removalOf,
  restricts,
  settingsAt,
  timesWhen,
  upFrom,
  wrongTimes,
} from '../history.js';
import { type Holder, LONGEST_LEASE } from '../leasing/holders.js';
import type { NodeSpec, Scenario } from '../scenario.js';
import { VIRTUAL_EPOCH } from '../virtual-clock.js';
import { blankRoots, type Conditions, isApartAtStart } from './conditions.js';
import { merged } from './outages.js';

/** The causes of overlaps that no protocol could prevent, each with its explanation. */
const UNPREVENTABLE = {
  outage: 'An outage outlasts the shortest waiting period, so both sides can win the same space.',
  lapsed:
    'Outside confirmation, space goes to another domain while a holder that cannot be told is still sending in it.',
  forgotten:
    'The record of a lease that is still in use has gone with a disk or a copy, and nothing can tell the node so.',
  alone: 'A node leases from its own ranges before it can have learnt that they lie in a pool.',
  'parent-gone': 'An operator removes or renumbers a domain while equipment beneath it is on air.',
  clone: "A copy starts from a clone of its original's disk, so each has the same right to go on.",
  'unreachable-copy':
    'A copy cannot reach its original, and so looks like that node after the loss of its disk.',
  'blank-root':
    'The only top-level domain loses its disk while a child is out of reach, and then wins by confirmation.',
  'hidden-clock': 'A clock is wrong in a way that neither a peer nor the stored state can expose.',
  'two-clocks': 'Two clocks are wrong at once, and so can vouch for each other or outvote a right one.',
} as const;

/** A period in which the overlaps that `covers` selects do not fail the `leased-once` check. */
export interface Excuse extends Period {
  readonly cause: keyof typeof UNPREVENTABLE;
  /** True if no node is expected to report the overlap as a problem, usually because none can learn of it. */
  readonly isSilent?: boolean;
  covers(first: Holder, second: Holder): boolean;
  /**
   * Whether this excuse's cause may also make the server at `address` end a lease early. That is allowed only for
   * leases for a fixed time, and never for kept ones.
   */
  costs?(address: string): boolean;
}

const always = (): boolean => true;

export function excusesOf(scenario: Scenario, conditions: Conditions): Excuse[] {
  // Where every node wins by confirmation, two domains must not overlap however long an outage lasts.
  const cuts = conditions.isConfirmed ? [] : longOutages(scenario, conditions);
  return [
    ...cuts.map(
      ({ start, end }): Excuse => ({
        cause: 'outage',
        start,
        end: end + conditions.settling,
        covers: (first, second) => first.server !== second.server,
        costs: always,
      }),
    ),
    ...(conditions.isConfirmed
      ? []
      : scenario.nodes.flatMap((node) => lapses(scenario, conditions, node, cuts))),
    ...scenario.nodes.flatMap((node) =>
      amnesias(scenario, node)
        .filter((at) => !canNotice(scenario, conditions, node, at))
        .map(
          (start): Excuse => ({
            cause: 'forgotten',
            start,
            // The excuse for leases lost with a disk has no end of its own. It stops covering a lease once that runs
            // out, or once the operator has entered it again and it is renewed.
            end: Infinity,
            isSilent: true,
            covers: (first) => first.server === node.address && first.since <= start,
          }),
        ),
    ),
    ...scenario.nodes.flatMap((node) => alone(scenario, conditions, node)),
    ...parentsGone(scenario, conditions).map(
      ({ start, covers }): Excuse => ({ cause: 'parent-gone', start, end: Infinity, isSilent: true, covers }),
    ),
    ...scenario.nodes.flatMap((node): Excuse | [] => {
      const start = originalOf(scenario, node) ? lifeOf(scenario, node).end : Infinity;
      const covers = (first: Holder): boolean => first.server === node.address;
      return start < Infinity
        ? { cause: 'forgotten', start, end: start + LONGEST_LEASE, isSilent: true, covers }
        : [];
    }),
    ...blankRoots(scenario, conditions.outages, conditions.recovery).map(
      (start): Excuse => ({
        cause: 'blank-root',
        start,
        end: conditions.quietAt,
        covers: always,
        costs: always,
      }),
    ),
    ...copies(scenario, conditions),
    ...clocks(scenario, conditions),
  ];
}

/**
 * Returns the excuses for overlaps in space that lapsed, which means that it ran out while still in use. If an outage,
 * a wrong clock or a config mistake keeps `node` from renewing its space, other domains may win that space before the
 * node hears of it. Only two kinds of lease are covered: a kept lease that has run out, and a lease from before the end
 * of an outage longer than the waiting period. The `lapsed-last` check makes sure that the other domain had no other
 * room.
 */
function lapses(scenario: Scenario, conditions: Conditions, node: NodeSpec, cuts: Period[]): Excuse[] {
  if (!node.share) return [];
  const { outages, outlasts, settling } = conditions;
  const above = scenario.nodes.filter((other) => dependants(scenario, other).has(node.address));
  const troubles = [
    ...outages.filter(({ divides, nodes }) => divides || above.some(({ address }) => address === nodes[0])),
    ...above.flatMap((other) => [
      ...wrongTimes(scenario, other),
      ...missingPools(scenario, other),
      ...timesWhen(scenario, other, restricts),
    ]),
  ];
  const isOurs = (first: Holder, second: Holder): boolean =>
    first.server === node.address && second.server !== node.address;
  return merged(troubles)
    .filter(outlasts)
    .flatMap(({ start, end }): Excuse[] => {
      const period = { start, end: end + settling };
      const ranOut: Excuse = {
        cause: 'lapsed',
        ...period,
        // No node need report this overlap as a problem. It shows when the kept lease becomes `lost`, and the
        // `nothing-lost` check fails if the lease is neither `lost` nor active again by the end of the run.
        isSilent: true,
        covers: (first, second) =>
          isOurs(first, second) &&
          first.isKept &&
          first.until <= second.since + node.settings.timers.clockSkew,
      };
      const unheard = cuts
        .filter((cut) => coincide({ start: cut.start, end: cut.end + settling }, period))
        .map(
          (cut): Excuse => ({
            cause: 'outage',
            start: Math.max(start, cut.start),
            end: period.end,
            covers: (first, second) => isOurs(first, second) && first.granted <= cut.end + settling,
          }),
        );
      return [ranOut, ...unheard];
    });
}

/**
 * Whether a node that lost its disk at `at` is told so before it can grant a lease: by a backup's header, or by a peer
 * that hands back its claims. No peer can warn a node that has internal peers, since with an empty disk it looks like a
 * server newly added to its domain. Nor can one warn a node with `leases.ranges` in time, since it leases from those
 * without any claim.
 */
function canNotice(scenario: Scenario, conditions: Conditions, node: NodeSpec, at: Seconds): boolean {
  const restore = faultsAt(scenario, node.address, 'restore').find((fault) => fault.at === at);
  const isLost = faultsAt(scenario, node.address, 'crash').some((fault) => fault.at === at);
  const { peers } = settingsAt(scenario, node, at);
  // Under confirmation, a node without pools wins nothing until it has heard a peer.
  const mayWinUnheard = !conditions.isConfirmed || node.settings.pools.length > 0;
  if (mayWinUnheard && isApartAtStart(scenario, conditions.outages, conditions.recovery, node, at))
    return false;
  if (restore) return restore.from === node.address;
  const remembers = (other: NodeSpec): boolean =>
    peers.some(({ address }) => address === other.address) &&
    !other.startsAt &&
    removalOf(scenario, other.address) === Infinity &&
    amnesias(scenario, other).length === 0 &&
    faultsAt(scenario, other.address, 'upgrade').length === 0;
  return (
    isLost &&
    !node.ranges?.length &&
    !peers.some(({ localRole }) => localRole === Role.INTERNAL) &&
    scenario.nodes.some(remembers)
  );
}

/**
 * Returns the periods in which a node with `leases.ranges` cannot know that a pool overlaps them, or in which the other
 * nodes cannot know that it uses them.
 */
export function aloneTimes(scenario: Scenario, conditions: Conditions, node: NodeSpec): Period[] {
  if (!node.ranges?.length) return [];
  const { outages, recovery } = conditions;
  const upgrades = faultsAt(scenario, node.address, 'upgrade').map(({ at }) => at);
  const starts = node.settings.pools.length > 0 ? [] : [0, ...amnesias(scenario, node), ...upgrades];
  const late = scenario.nodes.map(({ startsAt = 0 }) => ({ start: 0, end: startsAt + recovery }));
  const firsts = starts
    .map((at) => upFrom(scenario, node, at))
    .map((start) => ({ start, end: start + recovery }));
  return [
    ...firsts.map((first) => ({
      start: first.start,
      end: merged([first, ...outages, ...late]).find((each) => coincide(each, first))?.end ?? first.end,
    })),
    ...scenario.nodes.flatMap((other) => missingPools(scenario, other)),
  ];
}

/** Whether `node` granted a holder's lease from its own `leases.ranges` during this period. */
export function isFromRanges(holder: Holder, node: NodeSpec, { start, end }: Period): boolean {
  return (
    holder.server === node.address &&
    start <= holder.granted &&
    holder.granted <= end &&
    (node.ranges ?? []).some((range) => contains(rangeOf(range), holder.address))
  );
}

/**
 * Returns the excuses for a node that leases from `leases.ranges` before it knows of the pool. Each lasts until the
 * node can have told the other domains that it uses those addresses, and won them.
 */
function alone(scenario: Scenario, conditions: Conditions, node: NodeSpec): Excuse[] {
  const { outages, settling } = conditions;
  return aloneTimes(scenario, conditions, node).map((period) => {
    const heard = { start: period.start, end: period.end + settling };
    const last = merged([heard, ...outages]).find((each) => coincide(each, heard))?.end ?? heard.end;
    return {
      cause: 'alone',
      start: period.start,
      end: last > heard.end ? last + settling : last,
      isSilent: true,
      covers: (first, second) =>
        first.server !== second.server && [first, second].some((each) => isFromRanges(each, node, period)),
    };
  });
}

/**
 * For each domain that is removed or renumbered, returns when that happens, and which leases below it come from its old
 * space.
 */
export function parentsGone(
  scenario: Scenario,
  { settling }: Conditions,
): { start: Seconds; covers(holder: Holder): boolean }[] {
  return scenario.nodes.flatMap((node) => {
    const [renumbered] = timesWhen(scenario, node, ({ domain }) => domain !== node.settings.domain);
    const start = Math.min(renumbered?.start ?? Infinity, removalOf(scenario, node.address));
    if (start === Infinity || originalOf(scenario, node)) return [];
    const below = dependants(scenario, node);
    // The old domain's space can still be leased from until its prefixes expire.
    const last = start + node.settings.timers.claimLifetime + settling;
    return { start, covers: ({ server, granted }: Holder) => below.has(server) && granted <= last };
  });
}

/**
 * Returns the outages that are long enough for two domains to win the same space. An outage that only takes down a node
 * with a single link is mostly harmless, as that node wins nothing. Such an outage is included only if another node
 * starts meanwhile with no record of what the absent node holds, or if it begins during an outage that divides the
 * network.
 */
function longOutages(scenario: Scenario, { outages, outlasts }: Conditions): Period[] {
  const blanks = scenario.nodes.flatMap((node) =>
    [
      node.startsAt ?? -1,
      ...amnesias(scenario, node),
      ...faultsAt(scenario, node.address, 'upgrade').map(({ at }) => at),
    ].map((at) => ({ at, node })),
  );
  const matters = outages.filter(
    ({ divides, start, end, nodes: [down] }) =>
      divides ||
      blanks.some(({ at, node }) => node.address !== down && at >= start && at <= end) ||
      outages.some((other) => other.divides && other.start <= start && start <= other.end),
  );
  return merged(matters).filter(outlasts);
}

function copies(scenario: Scenario, { outages, outlasts, recovery }: Conditions): Excuse[] {
  return scenario.nodes.flatMap((copy): Excuse | [] => {
    const original = originalOf(scenario, copy);
    if (!original) return [];
    const life = lifeOf(scenario, copy);
    const twins = [original.address, copy.address];
    const end = life.end + LONGEST_LEASE;
    const covers = (...holders: Holder[]): boolean => holders.every(({ server }) => twins.includes(server));
    const clone = faultsAt(scenario, copy.address, 'restore').find(({ from }) => from === original.address);
    // `outages` includes the time between the copy's start and the reload that makes its neighbour accept it. That
    // outage is left out here, so that it does not excuse every copy.
    const first = { start: life.start, end: life.start + recovery };
    const others = outages.filter(
      ({ nodes, start }) => start !== life.start || !nodes.includes(copy.address),
    );
    const cut = merged(others).find((each) => coincide(each, outlasts(each) ? life : first));
    const isSilent =
      life.end < Infinity && outages.some((each) => each.start <= life.end && life.end <= each.end);
    if (clone) return { cause: 'clone', start: clone.at, end, covers, isSilent };
    return cut ? { cause: 'unreachable-copy', start: cut.start, end, covers, isSilent } : [];
  });
}

function clocks(scenario: Scenario, { outages, settling }: Conditions): Excuse[] {
  const wrong = scenario.nodes.flatMap((node) =>
    wrongTimes(scenario, node)
      .filter(({ skew }) => isCredible(skew))
      .map((period) => ({ ...period, node })),
  );
  const excuses: Excuse[] = [];
  for (const one of wrong) {
    const { address } = one.node;
    const other = wrong.find(
      (each) => each.node !== one.node && each.start <= one.start && coincide(each, one),
    );
    if (other)
      excuses.push({
        cause: 'two-clocks',
        start: one.start,
        end: Math.max(one.end, other.end) + settling,
        covers: always,
        costs: always,
        isSilent: true,
      });
    const peers = scenario.nodes.filter((peer) =>
      scenario.links.some(
        ({ a, b }) => (a === address && b === peer.address) || (b === address && a === peer.address),
      ),
    );
    const lives = peers.map((peer) => lifeOf(scenario, peer));
    const isAlone =
      !lives.some(({ start, end }) => start <= one.start && end >= one.end) ||
      outages.some(
        (outage) =>
          outage.nodes.slice(outage.divides ? 0 : 1).includes(address) &&
          coincide(outage, one) &&
          !isOwnRestart(scenario, address, outage),
      );
    if (!isAlone) continue;
    const below = dependants(scenario, one.node);
    const costs = (server: string): boolean => below.has(server);
    const covers = (...holders: Holder[]): boolean => holders.some(({ server }) => costs(server));
    excuses.push({
      cause: 'hidden-clock',
      start: one.start,
      end: one.end + settling,
      covers,
      costs,
      isSilent: true,
    });
  }
  // A node cannot detect that its clock was set forward while it was down, if the step is within `clock-skew` or leaves
  // the clock within `clock-skew` of another node's. It takes the step for time that has passed, and so may end leases
  // early.
  for (const { address, settings, skew } of scenario.nodes) {
    const downs = [...faultsAt(scenario, address, 'crash'), ...faultsAt(scenario, address, 'stop')];
    for (const { at, by } of faultsAt(scenario, address, 'clock-step')) {
      if (
        by <= 0 ||
        Math.min(by, ...scenario.nodes.map((other) => Math.abs(skew + by - other.skew))) >
          settings.timers.clockSkew ||
        !downs.some((down) => down.at <= at && at <= endOf(down))
      )
        continue;
      const covers = (first: Holder): boolean => first.server === address && first.since <= at;
      excuses.push({ cause: 'hidden-clock', start: at, end: at + LONGEST_LEASE, covers, isSilent: true });
    }
  }
  return excuses;
}

/**
 * Whether an outage is the node's own stop, crash or pause. Such an outage does not hide a wrong clock, because the
 * node's peers are there to compare with when it returns.
 */
function isOwnRestart({ faults }: Scenario, address: string, { start }: Period): boolean {
  return faults.some(
    (fault) => 'node' in fault && fault.node === address && fault.at === start && 'duration' in fault,
  );
}

/**
 * Whether a clock with this skew shows a year from 2026 to 2104. A node can tell unaided that a clock before 2026 or
 * after January 2106 is wrong, so such a clock excuses no overlap.
 */
function isCredible(skew: Seconds): boolean {
  const time = 1000 * (VIRTUAL_EPOCH + skew);
  return time >= Date.UTC(2026, 0) && time < Date.UTC(2105, 0);
}
