import type { Identifier } from '../../address/identifier.js';
import { MULTICAST, overlaps, sizeOf } from '../../address/prefix.js';
import { totalSize } from '../../address/prefix-set.js';
import { formatDomain, formatPrefix } from '../../address/text.js';
import type { Seconds } from '../../time/clock.js';
import type { ScenarioFile } from '../file/load.js';
import { endOf } from '../history.js';
import { Simulation } from '../simulation.js';
import { DomainSpace } from './domain-space.js';
import { Level } from './level.js';
import type { DomainHoldings, Report } from './report.js';

/**
 * How many samples a run takes. The number is a prime, so that the samples do not fall in step with the protocol's
 * timers.
 */
const SAMPLES = 251;
const STEPS_PER_SAMPLE = 8;
/** Up to this many domains, the report lists what each holds. */
const SMALL_RUN = 40;

/**
 * Runs a scenario to its end or to the first failed check, and reports its figures. `onProgress` is called often, with
 * the virtual time.
 */
export function measure(scenario: ScenarioFile, onProgress: (time: Seconds) => void = () => {}): Report {
  const { levels, byDomain } = createFigures(scenario);
  let simulation: Simulation | undefined;
  simulation = new Simulation(scenario, (member, event) => {
    for (const { level, space } of byDomain.get(member.spec.settings.domain) ?? []) {
      if (event.kind === 'space-changed') space.changed(member, simulation?.time.now ?? 0);
      else level.hear(space, event);
    }
  });
  for (const member of simulation.members)
    for (const { space } of byDomain.get(member.spec.settings.domain) ?? []) space.members.push(member);

  const firstIds = firstIdsOf(scenario);
  sample(levels, 0, firstIds);
  for (let step = 1; !simulation.isOver; step++) {
    simulation.runTo((scenario.duration * step) / (SAMPLES * STEPS_PER_SAMPLE));
    if (step % STEPS_PER_SAMPLE === 0 || simulation.isOver) sample(levels, simulation.time.now, firstIds);
    onProgress(simulation.time.now);
  }

  const { seed, duration, domains, nodes, links, pools, faults } = scenario;
  const holdingsOf = ({ name, id, level }: (typeof domains)[number]): DomainHoldings => {
    const spaces = (byDomain.get(id) ?? []).map(({ space }) => space);
    const managed = spaces
      .flatMap((space) => space.managed)
      .map((holding) => ({ prefix: formatPrefix(holding), deprecated: holding.deprecated }));
    const local = spaces.flatMap((space) => space.local).map(formatPrefix);
    return {
      name,
      id: formatDomain(spaces[0]?.members[0]?.machine.settings.domain ?? id),
      level,
      managed,
      local,
    };
  };
  const figures = {
    duration,
    ended: simulation.time.now,
    domains: domains.length,
    nodes: nodes.length,
    links: links.length,
    pools: pools.map(formatPrefix),
    faults: faults.map((fault) => ({
      kind: fault.kind,
      from: fault.at,
      until: endOf(fault) < Infinity ? endOf(fault) : duration,
    })),
    levels: levels.map((level) => level.report()),
    ...(domains.length <= SMALL_RUN && { holdings: domains.map(holdingsOf) }),
  };
  const { ok, checks } = simulation.finish();
  return { seed, ok, ...figures, checks };
}

type FiguresByDomain = Map<Identifier, { level: Level; space: DomainSpace }[]>;

/**
 * Creates the figures for each level and domain. IPv4 and IPv6 are kept apart, or any IPv6 space would dwarf the IPv4
 * figures.
 */
function createFigures({ domains, pools }: ScenarioFile): { levels: Level[]; byDomain: FiguresByDomain } {
  const byDomain: FiguresByDomain = new Map(domains.map(({ id }) => [id, []]));
  const depth = domains.reduce((deepest, { level }) => Math.max(deepest, level), 0);
  const levels = ([4, 6] as const).flatMap((family) => {
    const size = totalSize(pools.filter((pool) => overlaps(pool, MULTICAST[family])));
    if (size === 0) return [];
    const ofFamily = Array.from({ length: depth }, (_, index) => new Level(index + 1, family, size));
    for (const domain of domains) {
      const [level, space] = [ofFamily[domain.level - 1] as Level, new DomainSpace(domain.id, family)];
      level.spaces.push(space);
      byDomain.get(domain.id)?.push({ level, space });
    }
    return ofFamily;
  });
  return { levels, byDomain };
}

/** Maps the new ID of each renumbered domain to the ID that it started with, under which its figures are kept. */
function firstIdsOf({ nodes, faults }: ScenarioFile): Map<Identifier, Identifier | undefined> {
  const ids = new Map(nodes.map(({ address, settings }) => [address, settings.domain]));
  return new Map(
    faults
      .filter((fault) => fault.kind === 'reload')
      .map(({ node, settings }) => [settings.domain, ids.get(node)]),
  );
}

function sample(levels: readonly Level[], now: Seconds, firstIds: ReturnType<typeof firstIdsOf>): void {
  const delegated = { 4: new Map<Identifier, number>(), 6: new Map<Identifier, number>() };
  for (const { spaces, family } of levels) {
    const byParent = delegated[family];
    for (const space of spaces) {
      space.refresh(now);
      for (const holding of space.managed) {
        const parent = firstIds.get(holding.parent) ?? holding.parent;
        byParent.set(parent, (byParent.get(parent) ?? 0) + sizeOf(holding));
      }
    }
  }
  for (const level of levels) level.sample(now, delegated[level.family]);
}
