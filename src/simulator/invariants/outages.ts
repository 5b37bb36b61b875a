import type { Seconds } from '../../time/clock.js';
import { endOf, lifeOf, neighboursOf, type Period, settingsAt } from '../history.js';
import type { NodeSpec, Scenario } from '../scenario.js';

/**
 * A period in which some nodes cannot talk to each other. It includes the time that their sessions need to come back.
 */
export interface Outage extends Period {
  readonly nodes: readonly string[];
  /**
   * Whether the outage separates running nodes. An outage that only takes down a node with a single link separates
   * none.
   */
  readonly divides: boolean;
}

export function outagesOf(scenario: Scenario, recovery: Seconds, hops: number): Outage[] {
  const neighbours = neighboursOf(scenario.links);
  const outages = disagreements(scenario);
  for (const fault of scenario.faults) {
    const period = { start: fault.at, end: endOf(fault) };
    if ('links' in fault) {
      // What is in flight when a link's extra delay ends still arrives late, and so does the handshake that follows it.
      if (fault.kind === 'delay') period.end += Math.min(hops, 2) * fault.delay;
      const nodes = fault.links.flatMap(({ a, b }) => [a, b]);
      if (nodes.length > 0) outages.push({ ...period, nodes, divides: true });
    } else if (fault.kind !== 'clock-step' && fault.kind !== 'reload' && fault.kind !== 'forget') {
      const others = neighbours.get(fault.node) ?? [];
      const divides = others.length > 1;
      if (divides || period.end < Infinity)
        outages.push({ ...period, nodes: [fault.node, ...others], divides });
    }
  }
  return outages.map((outage) => ({ ...outage, end: outage.end + recovery }));
}

/**
 * Merges periods that overlap. Outages that follow each other closely can hold up the same claim, so they count as one.
 */
export function merged(periods: readonly Period[]): Period[] {
  const all: { start: Seconds; end: Seconds }[] = [];
  for (const { start, end } of periods.toSorted((a, b) => a.start - b.start)) {
    const last = all.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else all.push({ start, end });
  }
  return all;
}

/**
 * Returns the periods in which both ends of a link run, but one does not list the other as a peer with its present
 * domain ID.
 */
function disagreements(scenario: Scenario): Outage[] {
  const reloads = scenario.faults.filter(({ kind }) => kind === 'reload').map(({ at }) => at);
  if (reloads.length === 0) return [];
  const nodes = new Map(scenario.nodes.map((node) => [node.address, node]));
  const knows = (one: NodeSpec, other: NodeSpec, time: Seconds): boolean => {
    const { domain } = settingsAt(scenario, other, time);
    return settingsAt(scenario, one, time).peers.some(
      (peer) => peer.address === other.address && peer.domain === domain,
    );
  };
  return scenario.links.flatMap((link) => {
    const [a, b] = [nodes.get(link.a), nodes.get(link.b)] as [NodeSpec, NodeSpec];
    const lives = [lifeOf(scenario, a), lifeOf(scenario, b)];
    const first = Math.max(...lives.map(({ start }) => start));
    const last = Math.min(...lives.map(({ end }) => end));
    const times = [first, ...reloads.filter((at) => at > first && at < last).sort((x, y) => x - y)];
    return times.flatMap((start, index) =>
      knows(a, b, start) && knows(b, a, start)
        ? []
        : { start, end: times[index + 1] ?? last, nodes: [link.a, link.b], divides: true },
    );
  });
}
