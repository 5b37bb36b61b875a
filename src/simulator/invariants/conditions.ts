import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import type { Fault, Scenario } from '../scenario.js';

/** When the protocol's promises apply, reckoned from the scenario alone. */
export interface Conditions {
  /** Until then no claim is kept from a sibling for a waiting period, and skew is within `clock-skew`. */
  readonly safeUntil: Seconds;
  /** From then on the last fault's effects are over. Infinite if clocks stay too far apart. */
  readonly settledAt: Seconds;
  /** The longest that a request for space should take to climb the hierarchy and be won. */
  readonly settling: Seconds;
  /** Long enough for a claim to cross the network. */
  readonly crossing: Seconds;
}

export function conditionsOf(scenario: Scenario): Conditions {
  const timers = scenario.nodes.map(({ settings }) => settings.timers);
  const most = (pick: (each: (typeof timers)[number]) => number): number =>
    timers.reduce((max, each) => Math.max(max, pick(each)), 0);
  const least = (pick: (each: (typeof timers)[number]) => number): number =>
    timers.reduce((min, each) => Math.min(min, pick(each)), Infinity);
  const hops = diameter(scenario);
  const crossing = hops * scenario.links.reduce((max, link) => Math.max(max, link.delay), 0.001);
  // A dead session is noticed, backed off from, dialled again and opened.
  const recovery = most((t) => t.holdTime + 8 * t.idleHold + 2 * t.connectRetry) + 8 * crossing;
  const waitingPeriod = least((t) => t.waitingPeriod);
  const allowedSkew = least((t) => t.clockSkew);

  const spreads = skewSpreads(scenario);
  const tolerable = (spread: Seconds): boolean =>
    spread <= allowedSkew && spread + crossing + 1 < waitingPeriod;
  let safeUntil = spreads.find(({ spread }) => !tolerable(spread))?.at ?? Infinity;
  let faultsEnd = spreads.at(-1)?.at ?? 0;
  for (const { start, end } of outages(scenario.faults, recovery, hops)) {
    const skew = spreads.reduce((max, { at, spread }) => (at <= end ? Math.max(max, spread) : max), 0);
    if (end - start + skew + crossing + 1 >= waitingPeriod) safeUntil = Math.min(safeUntil, start);
    faultsEnd = Math.max(faultsEnd, end);
  }
  // Each level may lose a claim, ask its parent for room and wait for that.
  const round = most((t) => t.waitingPeriod + 2 * t.initiateClaimDelay) + 2 * crossing;
  const settling = (2 * depth(scenario) + 2) * round + most((t) => t.clockSkew);
  const settledAt = tolerable(spreads.at(-1)?.spread ?? 0) ? faultsEnd + settling : Infinity;
  return { safeUntil, settledAt, settling, crossing };
}

/** Faults that follow closely on each other can hold up the same claim, so they count as one. */
function outages(
  faults: readonly Fault[],
  recovery: Seconds,
  hops: number,
): { start: Seconds; end: Seconds }[] {
  const merged: { start: Seconds; end: Seconds }[] = [];
  for (const fault of faults.toSorted((a, b) => a.at - b.at)) {
    if (fault.kind === 'clock-step') continue;
    // What is in flight when a delay ends still arrives late, and so does the handshake behind it.
    const tail = fault.kind === 'delay' ? Math.min(hops, 2) * fault.delay : 0;
    const end = fault.at + fault.duration + tail + recovery;
    const last = merged.at(-1);
    if (last && fault.at <= last.end) last.end = Math.max(last.end, end);
    else merged.push({ start: fault.at, end });
  }
  return merged;
}

/** The distance between the slowest and the fastest clock, at the start and after each step. */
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
    // A claim that was stamped before a step is judged after it.
    spreads.push(
      { at: fault.at, spread: Math.max(spread(), Math.abs(fault.by)) },
      { at: fault.at, spread: spread() },
    );
  }
  return spreads;
}

/** An upper bound on the hops between two nodes: twice the reach of one node in each connected part. */
function diameter({ nodes }: Scenario): number {
  const peers = new Map(
    nodes.map(({ address, settings }) => [address, settings.peers.map((peer) => peer.address)]),
  );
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

/** The number of levels in the hierarchy. */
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
