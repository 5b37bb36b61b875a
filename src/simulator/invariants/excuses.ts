// Where the promise cannot hold. All of it is reckoned from the scenario, so that nothing a node does can excuse it.

import { samePrefix } from '../../address/prefix.js';
import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import {
  amnesias,
  coincide,
  endOf,
  faultsAt,
  isSameNode,
  lifeOf,
  type Period,
  settingsAt,
} from '../history.js';
import { type Holder, LONGEST_LEASE } from '../leasing/holders.js';
import type { NodeSpec, Scenario } from '../scenario.js';
import { VIRTUAL_EPOCH } from '../virtual-clock.js';
import { blankRoots, type Conditions } from './conditions.js';
import { merged } from './outages.js';

/** The overlaps that no protocol could prevent. */
const UNPREVENTABLE = {
  outage: 'An outage outlasts the shortest waiting period, so both sides can win the same space.',
  forgotten:
    'A lost disk, an older backup or a removed copy has taken the record of a lease that is still in use.',
  clone: "A copy starts from a clone of its original's disk, so each has the same right to go on.",
  'unreachable-copy':
    'A copy cannot reach its original, and so looks like that node after the loss of its disk.',
  'blank-root':
    'The only top-level domain loses its disk while a child is out of reach, and then wins by confirmation.',
  'hidden-clock': 'A clock is wrong in a way that neither a peer nor the stored state can expose.',
  'two-clocks': 'Two clocks are wrong at once, and so can vouch for each other or outvote a right one.',
} as const;

/** A time in which overlapping grants may be made. */
export interface Excuse extends Period {
  readonly cause: keyof typeof UNPREVENTABLE;
  /** Whether no node can ever learn of the overlap. */
  readonly isSilent?: boolean;
  covers(first: Holder, second: Holder): boolean;
  /** Whose leases it may cost, if not only those of the node at fault. */
  costs?(address: string): boolean;
}

const always = (): boolean => true;

export function excusesOf(scenario: Scenario, conditions: Conditions): Excuse[] {
  const cuts = longOutages(scenario, conditions);
  return [
    ...cuts.map(
      ({ start, end }): Excuse => ({
        cause: 'outage',
        start,
        end: end + conditions.settling,
        // A child that is cut off for long enough loses its space all the same.
        covers: () => !conditions.isConfirmed,
        costs: always,
      }),
    ),
    ...scenario.nodes.flatMap((node) =>
      amnesias(scenario, node).map(
        (start): Excuse => ({
          cause: 'forgotten',
          start,
          end: start + LONGEST_LEASE,
          isSilent: true,
          covers: (first) => first.server === node.address && first.since <= start,
        }),
      ),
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
 * From when a node's leases may suffer by its own mistake, or because a domain above it lost its space. A lease
 * that only `lapses`, for want of renewal, may do so through any mistake or long stop above it.
 */
export function atFaultFrom(scenario: Scenario, address: string, lapses: boolean): Seconds {
  return Math.min(
    ...scenario.nodes
      .filter((node) => dependants(scenario, node).has(address))
      .flatMap((node) => {
        const reloads = faultsAt(scenario, node.address, 'reload');
        const shrinks = reloads.filter(({ at, settings }) =>
          settingsAt(scenario, node, at - 0.001).pools.some(
            (pool) => !settings.pools.some((other) => samePrefix(pool, other)),
          ),
        );
        const losses = [...amnesias(scenario, node), ...shrinks.map(({ at }) => at)];
        if (node.address !== address && !lapses) return losses;
        const steps = faultsAt(scenario, node.address, 'clock-step').map(({ at }) => at);
        const own = [...steps, ...wrongTimes(scenario, node).map(({ start }) => start)];
        const downs = [
          ...faultsAt(scenario, node.address, 'crash'),
          ...faultsAt(scenario, node.address, 'stop'),
        ];
        const missed = downs.filter(
          ({ duration }) => lapses && duration > node.settings.timers.waitingPeriod,
        );
        if (lapses && Math.abs(node.skew) > node.settings.timers.waitingPeriod) own.push(0);
        return [...losses, ...own, ...missed.map(({ at }) => at), originalOf(scenario, node) ? 0 : Infinity];
      }),
  );
}

/** A node that is down and divides nobody wins nothing. It matters only to one that has no record of what it holds. */
function longOutages(scenario: Scenario, { outages, outlasts }: Conditions): Period[] {
  const blanks = scenario.nodes.flatMap((node) =>
    [node.startsAt ?? -1, ...amnesias(scenario, node)].map((at) => ({ at, node })),
  );
  const matters = outages.filter(
    ({ divides, start, end, nodes: [down] }) =>
      divides ||
      blanks.some(({ at, node }) => node.address !== down && at >= start && at <= end) ||
      outages.some((other) => other.divides && other.start <= start && start <= other.end),
  );
  return merged(matters).filter(outlasts);
}

function originalOf({ nodes }: Scenario, copy: NodeSpec): NodeSpec | undefined {
  return nodes.slice(0, nodes.indexOf(copy)).find(({ settings }) => isSameNode(settings, copy.settings));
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
    // The copy's own start is an outage too, until its neighbour is reloaded.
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
  // A step that is within `clock-skew`, or ends that near another clock, made while the node is down, looks like time that has passed.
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

/** A node that comes back finds its peers there. */
function isOwnRestart({ faults }: Scenario, address: string, { start }: Period): boolean {
  return faults.some(
    (fault) => 'node' in fault && fault.node === address && fault.at === start && 'duration' in fault,
  );
}

/** No node takes a time outside these years for true. */
function isCredible(skew: Seconds): boolean {
  const time = 1000 * (VIRTUAL_EPOCH + skew);
  return time >= Date.UTC(2026, 0) && time < Date.UTC(2105, 0);
}

/** Two clocks that are each within half of `clock-skew` agree. */
function wrongTimes(scenario: Scenario, node: NodeSpec): (Period & { skew: Seconds })[] {
  const steps = [{ at: 0, by: node.skew }, ...faultsAt(scenario, node.address, 'clock-step')];
  const life = lifeOf(scenario, node);
  let skew = 0;
  return steps.flatMap(({ at, by }, index) => {
    skew += by;
    const [start, end] = [Math.max(at, life.start), Math.min(steps[index + 1]?.at ?? Infinity, life.end)];
    return start < end && Math.abs(skew) > node.settings.timers.clockSkew / 2 ? { start, end, skew } : [];
  });
}

/** The nodes of a node's domain, and of all below it. */
function dependants({ nodes }: Scenario, { settings }: NodeSpec): Set<string> {
  const domains = new Set([settings.domain]);
  for (const domain of domains)
    for (const node of nodes)
      if (node.settings.peers.some((peer) => peer.localRole === Role.CHILD && peer.domain === domain))
        domains.add(node.settings.domain);
  return new Set(nodes.filter((node) => domains.has(node.settings.domain)).map(({ address }) => address));
}
