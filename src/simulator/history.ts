// Questions about a scenario's nodes, such as their settings or whether they run at some time. The answers come from
// the scenario alone, without running it. Times are seconds since the start of the run.

import { covers, type Prefix } from '../address/prefix.js';
import type { NodeSettings } from '../masc/settings.js';
import { Role } from '../masc/wire/claim.js';
import type { Seconds } from '../time/clock.js';
import type { Fault, LinkSpec, NodeSpec, Scenario } from './scenario.js';

export interface Period {
  readonly start: Seconds;
  readonly end: Seconds;
}

export function coincide(a: Period, b: Period): boolean {
  return a.start <= b.end && b.start <= a.end;
}

export function endOf(fault: Fault): Seconds {
  return fault.at + ('duration' in fault ? fault.duration : 0);
}

export function isSameNode(a: NodeSettings, b: NodeSettings): boolean {
  return a.domain === b.domain && a.node === b.node;
}

/** Returns one node's faults of one kind, in the order of time. */
export function faultsAt<K extends Fault['kind']>(
  { faults }: Scenario,
  address: string,
  kind: K,
): Extract<Fault, { kind: K }>[] {
  return faults
    .filter(
      (fault): fault is Extract<Fault, { kind: K }> =>
        fault.kind === kind && 'node' in fault && fault.node === address,
    )
    .sort((a, b) => a.at - b.at);
}

export function settingsAt(scenario: Scenario, node: NodeSpec, time: Seconds): NodeSettings {
  return (
    faultsAt(scenario, node.address, 'reload').findLast(({ at }) => at <= time)?.settings ?? node.settings
  );
}

export function allSettings({ nodes, faults }: Scenario): NodeSettings[] {
  return [...nodes, ...faults.filter((fault) => fault.kind === 'reload')].map(({ settings }) => settings);
}

/** Returns when a node is removed for good, or Infinity if it never is. */
export function removalOf(scenario: Scenario, address: string): Seconds {
  return faultsAt(scenario, address, 'stop').find(({ duration }) => duration === Infinity)?.at ?? Infinity;
}

export function lifeOf(scenario: Scenario, { address, startsAt = 0 }: NodeSpec): Period {
  return { start: startsAt, end: removalOf(scenario, address) };
}

export function neighboursOf(links: readonly LinkSpec[]): Map<string, string[]> {
  const neighbours = new Map<string, string[]>();
  const add = (from: string, to: string): void => {
    if (!neighbours.get(from)?.push(to)) neighbours.set(from, [to]);
  };
  for (const { a, b } of links) {
    add(a, b);
    add(b, a);
  }
  return neighbours;
}

/**
 * Gives each node the number of its zone, which is a group of nodes joined by links. Separate zones may use the same
 * space.
 */
export function zonesOf({ nodes, links }: Scenario): Map<string, number> {
  const neighbours = neighboursOf(links);
  const zones = new Map<string, number>();
  for (const { address } of nodes) {
    const zone = zones.size;
    const queue = [address];
    for (const each of queue) {
      if (zones.has(each)) continue;
      zones.set(each, zone);
      queue.push(...(neighbours.get(each) ?? []));
    }
  }
  return zones;
}

/** Returns the times at which a node's disk is lost or replaced. */
export function amnesias(scenario: Scenario, node: NodeSpec): Seconds[] {
  return [
    ...faultsAt(scenario, node.address, 'crash').filter(({ losesDisk }) => losesDisk),
    ...faultsAt(scenario, node.address, 'restore'),
    ...faultsAt(scenario, node.address, 'reload').filter(
      ({ at, settings }) => !isSameNode(settings, settingsAt(scenario, node, at - 0.001)),
    ),
  ].map(({ at }) => at);
}

/**
 * Returns the periods in which a node's clock is wrong by more than half of `clock-skew`. Half is the limit because two
 * clocks that both keep it are within `clock-skew` of each other.
 */
export function wrongTimes(scenario: Scenario, node: NodeSpec): (Period & { skew: Seconds })[] {
  const steps = [{ at: 0, by: node.skew }, ...faultsAt(scenario, node.address, 'clock-step')];
  const life = lifeOf(scenario, node);
  let skew = 0;
  return steps.flatMap(({ at, by }, index) => {
    skew += by;
    const [start, end] = [Math.max(at, life.start), Math.min(steps[index + 1]?.at ?? Infinity, life.end)];
    return start < end && Math.abs(skew) > node.settings.timers.clockSkew / 2 ? { start, end, skew } : [];
  });
}

/** Returns the addresses of the nodes in `node`'s domain, and in every domain below it. */
export function dependants({ nodes }: Scenario, { settings }: NodeSpec): Set<string> {
  const domains = new Set([settings.domain]);
  for (const domain of domains)
    for (const node of nodes)
      if (node.settings.peers.some((peer) => peer.localRole === Role.CHILD && peer.domain === domain))
        domains.add(node.settings.domain);
  return new Set(nodes.filter((node) => domains.has(node.settings.domain)).map(({ address }) => address));
}

export function originalOf({ nodes }: Scenario, copy: NodeSpec): NodeSpec | undefined {
  return nodes.slice(0, nodes.indexOf(copy)).find(({ settings }) => isSameNode(settings, copy.settings));
}

/** Returns the periods in which a node is down or paused. */
export function downTimes({ faults }: Scenario, address: string): Period[] {
  return faults.flatMap((fault) =>
    'duration' in fault && 'node' in fault && fault.node === address
      ? { start: fault.at, end: endOf(fault) }
      : [],
  );
}

/** Returns the first moment at or after `time` at which the node runs. */
export function upFrom(scenario: Scenario, node: NodeSpec, time: Seconds): Seconds {
  return downTimes(scenario, node.address)
    .sort((a, b) => a.start - b.start)
    .reduce(
      (up, { start, end }) => (start <= up ? Math.max(up, end) : up),
      Math.max(time, node.startsAt ?? 0),
    );
}

/** Returns the periods in which a node's settings pass `test`. */
export function timesWhen(
  scenario: Scenario,
  node: NodeSpec,
  test: (settings: NodeSettings) => boolean,
): Period[] {
  const all = [{ at: 0, settings: node.settings }, ...faultsAt(scenario, node.address, 'reload')];
  return all.flatMap(({ at, settings }, index) =>
    test(settings) ? { start: at, end: all[index + 1]?.at ?? Infinity } : [],
  );
}

/** Returns the periods in which a node's settings lack a pool that they had before. */
export function missingPools(scenario: Scenario, node: NodeSpec): (Period & { pool: Prefix })[] {
  const reloads = faultsAt(scenario, node.address, 'reload');
  const has = ({ pools }: NodeSettings, pool: Prefix): boolean => pools.some((each) => covers(each, pool));
  return reloads.flatMap(({ at, settings }, index) =>
    (reloads[index - 1] ?? node).settings.pools
      .filter((pool) => !has(settings, pool))
      .map((pool) => {
        const end = reloads.slice(index).find((later) => has(later.settings, pool))?.at ?? Infinity;
        return { start: at, end, pool };
      }),
  );
}

/**
 * Whether these settings have a policy or an `exclude`, either of which may rightly keep a domain from getting space.
 */
export function restricts({ peers, exclude }: NodeSettings): boolean {
  return exclude.length > 0 || peers.some(({ policy }) => Object.values(policy).some(Boolean));
}
