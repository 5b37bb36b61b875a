import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { toPolicy } from '../../config/sections/policy.js';
import { toDemand } from '../../config/sections/space.js';
import { toTimers } from '../../config/sections/timers.js';
import { type Report, readYaml } from '../../config/yaml/read.js';
import { readSource } from '../../config/yaml/source.js';
import { DEFAULT_MAX_CLAIMS, MASC_PORT, type PeerSettings, type Timers } from '../../masc/settings.js';
import { Role } from '../../masc/wire/claim.js';
import type { LinkSpec, Load, NodeSpec, Scenario } from '../scenario.js';
import { checkScenario } from './checks.js';
import { type Copy, copiesOf } from './copies.js';
import { type Domain, Hierarchy } from './domains.js';
import { faultsOf } from './faults.js';
import { commonParents, linksOf, roleOf } from './links.js';
import { reloadsOf } from './reloads.js';
import { type DomainEntry, type ScenarioKeys, scenarioSchema } from './schema.js';

/** A scenario that was read from a file, with the pools and domain names that its report needs. */
export interface ScenarioFile extends Scenario {
  readonly pools: readonly Prefix[];
  readonly domains: readonly { readonly name: string; readonly id: Identifier; readonly level: number }[];
}

/** Reads a scenario file. If the file has mistakes, this throws a ConfigError that says where each of them is. */
export function loadScenario(path: string): ScenarioFile {
  return parseScenario(readSource(path), path);
}

export function parseScenario(source: string | Uint8Array, file: string): ScenarioFile {
  const keys = readYaml(source, file, scenarioSchema);
  // Names can be resolved only once every value is valid. A problem found then gets its line from a second reading of
  // the file.
  const problems: Parameters<Report>[] = [];
  const report: Report = (...problem) => void problems.push(problem);
  const refuseProblems = (): void => {
    if (problems.length === 0) return;
    readYaml(source, file, scenarioSchema, (_, locate) => {
      for (const problem of problems) locate(...problem);
    });
  };
  const hierarchy = new Hierarchy(keys.domains, report);
  checkScenario(keys, hierarchy.domains, report);
  if (hierarchy.domains.length === 0) refuseProblems();
  const links = linksOf(keys, hierarchy, report);
  const copies = copiesOf(keys, hierarchy, links, report);
  links.push(...copies.flatMap((copy) => copy.links));
  const others = faultsOf(keys, hierarchy, links, report);
  refuseProblems();
  const nodes = nodesOf(keys, hierarchy, links, copies);
  const faults = [...others, ...reloadsOf(keys, hierarchy, nodes, report)];
  refuseProblems();
  const { seed, duration, pools } = keys;
  const domains = hierarchy.domains.map(({ name, id, level }) => ({ name, id, level }));
  return { seed, duration, pools, domains, links, faults, nodes, responseTime: keys['response-time'] };
}

function nodesOf(
  keys: ScenarioKeys,
  hierarchy: Hierarchy,
  links: readonly LinkSpec[],
  copies: readonly Copy[],
): NodeSpec[] {
  const timersOf = (entry: DomainEntry): Timers => toTimers({ ...keys.timers, ...entry.timers });
  const names = [...hierarchy.domains.flatMap(({ nodes }) => nodes), ...copies.map(({ name }) => name)];
  const peers = new Map(names.map((node) => [node, [] as PeerSettings[]]));
  const introduce = (node: string, address: string): void => {
    const [local, remote] = [hierarchy.domainOf(node), hierarchy.domainOf(address)];
    const localRole = roleOf(local, remote) as Role;
    peers.get(node)?.push({
      address,
      port: MASC_PORT,
      localRole,
      domain: remote.id,
      passive: false,
      holdTime: timersOf(local.entry).holdTime,
      parents: localRole === Role.SIBLING ? commonParents(local, remote).map(({ id }) => id) : [],
      maxClaims: DEFAULT_MAX_CLAIMS,
      policy: localRole === Role.PARENT ? toPolicy(remote.entry.policy) : {},
    });
  };
  for (const { a, b } of links) {
    introduce(a, b);
    introduce(b, a);
  }

  let lastNode = 0;
  const originals = hierarchy.domains.flatMap(({ id, nodes, parents, entry }: Domain) =>
    nodes.map((name, index) => ({
      name,
      address: name,
      skew: entry.skew,
      settings: {
        domain: id,
        node: ++lastNode,
        pools: parents.length === 0 ? (entry.pools ?? keys.pools) : [],
        demand: entry.demand.map(toDemand),
        exclude: entry.exclude,
        winBy: entry['win-by'] ?? keys['win-by'],
        clashResolution: 'automatic' as const,
        formerParents: [],
        peers: peers.get(name) ?? [],
        timers: timersOf(entry),
      },
      ...(entry.starts > 0 && { startsAt: entry.starts }),
      ...(entry.leases && { share: { index, count: nodes.length }, ranges: entry.ranges }),
      ...(index === 0 && entry.load && { load: toLoad(entry.load) }),
    })),
  );
  const copied = copies.map(({ name, original, at }): NodeSpec => {
    const { settings, share, ranges } = originals.find(({ address }) => address === original) as NodeSpec;
    return {
      name,
      address: name,
      skew: 0,
      startsAt: at,
      settings: { ...settings, peers: peers.get(name) ?? [] },
      ...(share && { share, ranges }),
    };
  });
  return [...originals, ...copied];
}

function toLoad({ every, until = Infinity, ...load }: NonNullable<DomainEntry['load']>): Load {
  const [shortest = 0, longest = shortest] = every;
  return { ...load, until, interval: [shortest, longest] };
}
