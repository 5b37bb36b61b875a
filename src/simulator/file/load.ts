import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { toPolicy } from '../../config/sections/policy.js';
import { toDemand } from '../../config/sections/space.js';
import { toTimers } from '../../config/sections/timers.js';
import { type Report, readYaml } from '../../config/yaml/read.js';
import { readSource } from '../../config/yaml/source.js';
import { DEFAULT_MAX_CLAIMS, MASC_PORT, type PeerSettings } from '../../masc/settings.js';
import { Role } from '../../masc/wire/claim.js';
import type { Fault, LinkSpec, Load, NodeSpec, Scenario } from '../scenario.js';
import { checkScenario } from './checks.js';
import { type Domain, Hierarchy } from './domains.js';
import { faultsOf } from './faults.js';
import { commonParents, linksOf, roleOf } from './links.js';
import { type DomainEntry, type ScenarioKeys, scenarioSchema } from './schema.js';

/** A scenario with what a report needs beside it. */
export interface ScenarioFile extends Scenario {
  readonly pools: readonly Prefix[];
  readonly domains: readonly { readonly name: string; readonly id: Identifier; readonly level: number }[];
}

/** Throws a ConfigError that locates the problems of the file. */
export function loadScenario(path: string): ScenarioFile {
  return parseScenario(readSource(path), path);
}

export function parseScenario(source: string | Uint8Array, file: string): ScenarioFile {
  const keys = readYaml(source, file, scenarioSchema);
  // Names can be resolved only once every value is good, so their problems are located by a second reading.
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
  const faults: Fault[] = faultsOf(keys, hierarchy, links, report);
  refuseProblems();
  const { seed, duration, pools } = keys;
  const domains = hierarchy.domains.map(({ name, id, level }) => ({ name, id, level }));
  return { seed, duration, pools, domains, links, faults, nodes: nodesOf(keys, hierarchy, links) };
}

function nodesOf(keys: ScenarioKeys, hierarchy: Hierarchy, links: readonly LinkSpec[]): NodeSpec[] {
  const timers = toTimers(keys.timers);
  const peers = new Map(
    hierarchy.domains.flatMap(({ nodes }) => nodes.map((node) => [node, [] as PeerSettings[]])),
  );
  const introduce = (node: string, address: string): void => {
    const [local, remote] = [hierarchy.domainOf(node), hierarchy.domainOf(address)];
    const localRole = roleOf(local, remote) as Role;
    peers.get(node)?.push({
      address,
      port: MASC_PORT,
      localRole,
      domain: remote.id,
      passive: false,
      holdTime: timers.holdTime,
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
  return hierarchy.domains.flatMap(({ id, nodes, parents, entry }: Domain) =>
    nodes.map((name, index) => ({
      name,
      address: name,
      skew: entry.skew,
      settings: {
        domain: id,
        node: ++lastNode,
        pools: parents.length === 0 ? keys.pools : [],
        demand: entry.demand.map(toDemand),
        exclude: entry.exclude,
        clashResolution: 'automatic' as const,
        formerParents: [],
        peers: peers.get(name) ?? [],
        timers,
      },
      ...(index === 0 && entry.load && { load: toLoad(entry.load) }),
    })),
  );
}

function toLoad({ every, until = Infinity, ...load }: NonNullable<DomainEntry['load']>): Load {
  const [shortest = 0, longest = shortest] = every;
  return { ...load, until, interval: [shortest, longest] };
}
