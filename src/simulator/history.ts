// What a scenario says of its nodes at any time.

import type { NodeSettings } from '../masc/settings.js';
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

/** One node's faults of one kind, in order. */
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

/** Infinite for a node that stays. */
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

/** Numbers the groups of nodes that links join. Separate groups may reuse space. */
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

/** When a node's disk is lost or replaced. */
export function amnesias(scenario: Scenario, node: NodeSpec): Seconds[] {
  return [
    ...faultsAt(scenario, node.address, 'crash').filter(({ losesDisk }) => losesDisk),
    ...faultsAt(scenario, node.address, 'restore'),
    ...faultsAt(scenario, node.address, 'reload').filter(
      ({ at, settings }) => !isSameNode(settings, settingsAt(scenario, node, at - 0.001)),
    ),
  ].map(({ at }) => at);
}
