import { formatPrefix } from '../../address/text.js';
import { asksToConfirm } from '../../masc/settings.js';
import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import {
  allSettings,
  amnesias,
  coincide,
  faultsAt,
  isSameNode,
  neighboursOf,
  type Period,
  removalOf,
  settingsAt,
  upFrom,
} from '../history.js';
import type { Fault, NodeSpec, Scenario } from '../scenario.js';
import { merged, type Outage, outagesOf } from './outages.js';

/** The times at which each of the protocol's promises must hold in a run, worked out from the scenario alone. */
export interface Conditions {
  /**
   * Whether the guarantee of `win-by: confirmation` applies, so that no outage or clock skew may lead to an overlap.
   */
  readonly isConfirmed: boolean;
  /**
   * Until this time, two domains must never hold the same space. It is when an outage first hides a claim from a
   * sibling for a whole waiting period, the clocks differ by more than `clock-skew`, or the only top-level domain loses
   * its disk unnoticed. Under `isConfirmed`, only the last of these counts.
   */
  readonly safeUntil: Seconds;
  /** The time from which the effects of the last fault must be over. */
  readonly quietAt: Seconds;
  /** The time from which the network must be healthy: `quietAt`, or Infinity if a mistake is left `unmended`. */
  readonly settledAt: Seconds;
  readonly unmended: string | undefined;
  /**
   * The time that the network is given to settle after a fault: enough for the operator to act, and for a request for
   * space to climb the hierarchy and be won at each level.
   */
  readonly settling: Seconds;
  /** The seconds that a claim needs at most to cross the whole network. */
  readonly crossing: Seconds;
  /** The seconds that a broken session needs at most to come back. */
  readonly recovery: Seconds;
  readonly outages: readonly Outage[];
  /** Whether an outage of this length would let a claim be won without some sibling having heard it. */
  outlasts(period: Period): boolean;
}

export function conditionsOf(scenario: Scenario): Conditions {
  const timers = allSettings(scenario).map(({ timers }) => timers);
  const most = (pick: (each: (typeof timers)[number]) => number): number =>
    timers.reduce((max, each) => Math.max(max, pick(each)), 0);
  const least = (pick: (each: (typeof timers)[number]) => number): number =>
    timers.reduce((min, each) => Math.min(min, pick(each)), Infinity);
  const hops = diameter(scenario);
  const crossing = hops * scenario.links.reduce((max, link) => Math.max(max, link.delay), 0.001);
  // Before a broken session is back, a node must notice the break, wait out its back-off, dial again and exchange
  // OPENs.
  const recovery = most((t) => t.holdTime + 8 * t.idleHold + 2 * t.connectRetry) + 8 * crossing;
  const waitingPeriod = least((t) => t.waitingPeriod);
  const allowedSkew = least((t) => t.clockSkew);

  const spreads = skewSpreads(scenario);
  const skewUntil = (end: Seconds): Seconds =>
    spreads.reduce(
      (max, { at, spread }) => (at <= end && spread <= allowedSkew ? Math.max(max, spread) : max),
      0,
    );
  const outlasts = ({ start, end }: Period): boolean =>
    end - start + skewUntil(end) + crossing + 1 >= waitingPeriod;
  const outages = outagesOf(scenario, recovery, hops);
  const isConfirmed = isConfirmedThroughout(scenario);
  const blank = Math.min(...blankRoots(scenario, outages, recovery));
  const safeUntil = isConfirmed
    ? blank
    : Math.min(
        crossing + 1 < waitingPeriod ? Infinity : 0,
        spreads.find(({ spread }) => spread > allowedSkew)?.at ?? Infinity,
        merged(outages).find(outlasts)?.start ?? Infinity,
        blank,
      );
  const faultsEnd = [
    ...outages.map(({ end }) => end),
    ...scenario.faults.map(({ at }) => at),
    ...scenario.nodes.map(({ startsAt = 0 }) => startsAt),
  ].reduce((max, time) => (time < Infinity ? Math.max(max, time) : max), 0);
  // Each level of the hierarchy may lose a claim, ask its parent for room, and wait for the parent to win it.
  const round = most((t) => t.waitingPeriod + 2 * t.initiateClaimDelay) + 2 * crossing;
  const settling = (2 * depth(scenario) + 2) * round + most((t) => t.clockSkew) + scenario.responseTime;
  const unmended =
    (spreads.at(-1)?.spread ?? 0) > allowedSkew ? 'the clocks end too far apart' : unmendedIn(scenario);
  const quietAt = faultsEnd + settling;
  const settledAt = unmended ? Infinity : quietAt;
  return {
    isConfirmed,
    safeUntil,
    quietAt,
    settledAt,
    unmended,
    settling,
    crossing,
    recovery,
    outages,
    outlasts,
  };
}

/** Describes a mistake that is still in place when the last fault is over, if there is one. */
function unmendedIn(scenario: Scenario): string | undefined {
  const lastSkew = ({ address, skew }: NodeSpec): Seconds =>
    faultsAt(scenario, address, 'clock-step').reduce((sum, { by }) => sum + by, skew);
  if (scenario.nodes.some((node) => Math.abs(lastSkew(node)) > node.settings.timers.clockSkew))
    return 'a clock is left wrong';
  const last = scenario.nodes
    .filter(({ address }) => removalOf(scenario, address) === Infinity)
    .map((node) => settingsAt(scenario, node, Infinity));
  if (new Set(last.map(({ domain, node }) => `${domain} ${node}`)).size < last.length)
    return 'two nodes end with one identity';
  const pools = last.map((each) => each.pools.map(formatPrefix).sort().join()).filter(Boolean);
  return new Set(pools).size > 1 ? 'the nodes end with different pools' : undefined;
}

/** Returns the seconds between the slowest and the fastest clock, at the start and after each step of a clock. */
function skewSpreads({ nodes, faults }: Scenario): { at: Seconds; spread: Seconds }[] {
  const skews = new Map(nodes.map(({ address, skew }) => [address, skew]));
  const spread = (): Seconds => {
    const sorted = [...skews.values()].sort((a, b) => a - b);
    return (sorted.at(-1) ?? 0) - (sorted[0] ?? 0);
  };
  const spreads = [{ at: 0, spread: spread() }];
  for (const fault of faults.toSorted((a, b) => a.at - b.at)) {
    if (fault.kind !== 'clock-step') continue;
    skews.set(fault.node, (skews.get(fault.node) ?? 0) + fault.by);
    // A claim that was stamped before a step is judged after it, so for a moment the step itself counts as skew.
    spreads.push(
      { at: fault.at, spread: Math.max(spread(), Math.abs(fault.by)) },
      { at: fault.at, spread: spread() },
    );
  }
  return spreads;
}

/**
 * Returns an upper bound on the hops between two nodes: twice the greatest distance from one node of each connected
 * part.
 */
function diameter({ nodes, links }: Scenario): number {
  const peers = neighboursOf(links);
  const distance = new Map<string, number>();
  let farthest = 1;
  for (const { address } of nodes) {
    if (distance.has(address)) continue;
    distance.set(address, 0);
    const queue = [address];
    for (const from of queue) {
      const next = (distance.get(from) as number) + 1;
      for (const to of peers.get(from) ?? []) {
        if (distance.has(to)) continue;
        distance.set(to, next);
        queue.push(to);
        farthest = Math.max(farthest, next);
      }
    }
  }
  return 2 * farthest;
}

/** Returns the number of levels in the hierarchy of domains. */
function depth({ nodes }: Scenario): number {
  const levels = new Map<unknown, number>();
  let deepest = 1;
  for (let changed = true; changed && deepest <= nodes.length; ) {
    changed = false;
    for (const { settings } of nodes) {
      for (const peer of settings.peers) {
        const level = (levels.get(peer.domain) ?? 1) + 1;
        if (peer.localRole !== Role.CHILD || level <= (levels.get(settings.domain) ?? 1)) continue;
        levels.set(settings.domain, level);
        deepest = Math.max(deepest, level);
        changed = true;
      }
    }
  }
  return deepest;
}

/**
 * Whether the guarantee of confirmation applies to a scenario: every node wins by confirmation alone, keeps its
 * identity, and stays a peer of its neighbours for as long as it runs.
 */
function isConfirmedThroughout(scenario: Scenario): boolean {
  const { nodes, faults } = scenario;
  const keeps = (fault: Fault): boolean => {
    if (fault.kind !== 'reload') return fault.kind !== 'restore' || fault.from === fault.node;
    const node = nodes.find(({ address }) => address === fault.node) as NodeSpec;
    const before = settingsAt(scenario, node, fault.at - 0.001);
    const { peers } = fault.settings;
    return (
      isSameNode(before, fault.settings) &&
      before.peers.every(
        (old) =>
          removalOf(scenario, old.address) <= fault.at ||
          peers.some(({ address }) => address === old.address),
      )
    );
  };
  return (
    allSettings(scenario).every(({ winBy }) => winBy === 'confirmation') &&
    new Set(nodes.map(({ settings }) => settings.node)).size === nodes.length &&
    faults.every(keeps)
  );
}

/**
 * Returns the times at which the only top-level domain's node loses its disk and starts again during any other outage,
 * in a scenario in which claims can be confirmed. If that outage cuts off its children, no peer can tell the node that
 * this is not its first start, and it wins space at once, perhaps space that a child still holds.
 */
export function blankRoots(scenario: Scenario, outages: readonly Outage[], recovery: Seconds): Seconds[] {
  return scenario.nodes.flatMap((node) => {
    const { peers, pools } = node.settings;
    const isRoot =
      pools.length > 0 &&
      peers.every(({ localRole }) => localRole === Role.PARENT || localRole === Role.INTERNAL);
    if (!isRoot || !allSettings(scenario).some(asksToConfirm)) return [];
    // A backup file records that it is a backup, so a node that is restored from it knows to wait for its children.
    const backups = faultsAt(scenario, node.address, 'restore').filter(({ from }) => from === node.address);
    return amnesias(scenario, node).filter(
      (at) =>
        !(node.settings.winBy === 'confirmation' && backups.some((backup) => backup.at === at)) &&
        isApartAtStart(scenario, outages, recovery, node, at),
    );
  });
}

/** Whether any other outage is going on when a node starts again, after its disk was lost or replaced at `at`. */
export function isApartAtStart(
  scenario: Scenario,
  outages: readonly Outage[],
  recovery: Seconds,
  node: NodeSpec,
  at: Seconds,
): boolean {
  const start = upFrom(scenario, node, at);
  const isOwn = (outage: Outage): boolean => outage.start === at && outage.nodes[0] === node.address;
  return outages.some((outage) => !isOwn(outage) && coincide(outage, { start, end: start + recovery }));
}
