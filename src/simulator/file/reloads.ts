import type { Identifier } from '../../address/identifier.js';
import { formatDomain } from '../../address/text.js';
import { checkPolicy, toPolicy } from '../../config/sections/policy.js';
import { checkSpace, toDemand, usesIPv4 } from '../../config/sections/space.js';
import { checkTimers, toTimers } from '../../config/sections/timers.js';
import { type Report, under } from '../../config/yaml/read.js';
import type { NodeSettings } from '../../masc/settings.js';
import { Role } from '../../masc/wire/claim.js';
import type { Fault, NodeSpec } from '../scenario.js';
import { checkOwnPools } from './checks.js';
import type { Hierarchy } from './domains.js';
import { type FaultEntry, LIMITS, type ScenarioKeys } from './schema.js';

/**
 * Returns the reloads that a file's `reload`, `renumber` and `remove` faults call for. The settings of each reload
 * include all earlier changes.
 */
export function reloadsOf(
  keys: ScenarioKeys,
  hierarchy: Hierarchy,
  nodes: readonly NodeSpec[],
  report: Report,
): Fault[] {
  const faults: Fault[] = [];
  const current = new Map(nodes.map(({ address, settings }) => [address, settings]));
  const timerKeys = new Map<string, ScenarioKeys['timers']>();
  const named = (names: readonly string[] = []): Set<string> =>
    new Set(names.flatMap((name) => hierarchy.nodesOf(name, report)));
  const change = ({ at }: FaultEntry, node: string, changes: Partial<NodeSettings>): void => {
    const settings = { ...(current.get(node) as NodeSettings), ...changes };
    current.set(node, settings);
    faults.push({ kind: 'reload', at, node, settings });
  };

  /** Sets the policy that limits a child's claims. The child's parents are reloaded, since it is they who apply it. */
  const govern = (
    entry: FaultEntry,
    policy: NonNullable<FaultEntry['policy']>,
    child: string,
    here: Report,
  ): void => {
    checkPolicy(policy, 'child', under(here, 'policy'));
    if (hierarchy.domainOf(child).parents.length === 0)
      here(['policy'], 'expected only for a domain with parents, since it is they who apply it');
    for (const { address, localRole } of (current.get(child) as NodeSettings).peers) {
      if (localRole !== Role.CHILD) continue;
      const peers = (current.get(address) as NodeSettings).peers.map((peer) =>
        peer.address === child ? { ...peer, policy: toPolicy(policy) } : peer,
      );
      change(entry, address, { peers });
    }
  };

  const reload = (entry: FaultEntry, node: string, here: Report): void => {
    const { pools, demand, exclude } = entry;
    const domain = hierarchy.domainOf(node);
    if (entry.policy) govern(entry, entry.policy, node, here);
    if (!(entry.timers || pools || demand || exclude)) {
      if (!entry.policy)
        here(['reload'], 'expected "timers", "pools", "policy", "demand" or "exclude" beside it');
      return;
    }
    const timers = { ...keys.timers, ...domain.entry.timers, ...timerKeys.get(node), ...entry.timers };
    timerKeys.set(node, timers);
    checkTimers(timers, under(here, 'timers'));
    if (pools) checkOwnPools(domain, pools, keys, here);
    checkSpace({ pools: keys.pools, demand, exclude }, true, here);
    change(entry, node, {
      timers: toTimers(timers),
      peers: (current.get(node) as NodeSettings).peers.map((peer) => ({
        ...peer,
        holdTime: timers['hold-time'],
      })),
      ...(pools && { pools }),
      ...(demand && { demand: demand.map(toDemand) }),
      ...(exclude && { exclude }),
    });
  };

  const renumber = (entry: FaultEntry, id: Identifier, here: Report): void => {
    const [name = '', second] = entry.renumber ?? [];
    const {
      name: owner,
      nodes: [first = ''],
    } = hierarchy.domainOf(name);
    if (second !== undefined || owner !== name) here(['renumber'], `expected one domain, such as ${owner}`);
    if ([...nodes.map(({ settings }) => settings), ...current.values()].some(({ domain }) => domain === id))
      here(['id'], `expected a new id, but ${formatDomain(id)} is taken`);
    if (typeof id === 'bigint' && usesIPv4(keys))
      here(['id'], 'expected at most 32 bits, since the pools have IPv4 space');
    const old = (current.get(first) as NodeSettings).domain;
    const rename = (domain: Identifier): Identifier => (domain === old ? id : domain);
    for (const [node, { domain, peers }] of current) {
      if (domain !== old && !peers.some((peer) => peer.domain === old || peer.parents.includes(old)))
        continue;
      change(entry, node, {
        domain: rename(domain),
        peers: peers.map((peer) => ({
          ...peer,
          domain: rename(peer.domain),
          parents: peer.parents.map(rename),
        })),
      });
    }
  };

  const dropPeers = (entry: FaultEntry, gone: ReadonlySet<string>): void => {
    for (const [node, { peers }] of current) {
      const left = peers.filter(({ address }) => !gone.has(address));
      if (!gone.has(node) && left.length < peers.length) change(entry, node, { peers: left });
    }
  };

  for (const [index, entry] of [...keys.faults.entries()].sort(([, a], [, b]) => a.at - b.at)) {
    const here = under(report, 'faults', index);
    for (const node of named(entry.reload)) reload(entry, node, here);
    if (entry.id !== undefined) renumber(entry, entry.id, here);
    if (entry.remove) dropPeers(entry, named(entry.remove));
    if (faults.length > LIMITS.faults) {
      report(['faults'], `expected at most ${LIMITS.faults} reloads, counting one for each node`);
      break;
    }
  }
  return faults;
}
