import type { Identifier } from '../../address/identifier.js';
import { MULTICAST, overlaps, sizeOf } from '../../address/prefix.js';
import { totalSize } from '../../address/prefix-set.js';
import { formatDomain, formatPrefix } from '../../address/text.js';
import type { Seconds } from '../../time/clock.js';
import type { ScenarioFile } from '../file/load.js';
import { endOf } from '../history.js';
import { Simulation } from '../simulation.js';
import { Account } from './account.js';
import { Level } from './level.js';
import type { DomainHoldings, Report } from './report.js';

/** A prime, so that the samples do not keep step with the timers. */
const SAMPLES = 251;
const STEPS_PER_SAMPLE = 8;
/** Up to this many domains, the report lists what each holds. */
const SMALL_RUN = 40;

/** Runs a scenario to its end, or to the first failed check. `onProgress` hears the virtual time, often. */
export function measure(scenario: ScenarioFile, onProgress: (time: Seconds) => void = () => {}): Report {
  const { levels, books } = openBooks(scenario);
  let simulation: Simulation | undefined;
  simulation = new Simulation(scenario, (member, event) => {
    for (const { level, account } of books.get(member.spec.settings.domain) ?? []) {
      if (event.kind === 'space-changed') account.changed(member, simulation?.time.now ?? 0);
      else level.hear(account, event);
    }
  });
  for (const member of simulation.members)
    for (const { account } of books.get(member.spec.settings.domain) ?? []) account.members.push(member);

  const firstIds = firstIdsOf(scenario);
  sample(levels, 0, firstIds);
  for (let step = 1; !simulation.isOver; step++) {
    simulation.runTo((scenario.duration * step) / (SAMPLES * STEPS_PER_SAMPLE));
    if (step % STEPS_PER_SAMPLE === 0 || simulation.isOver) sample(levels, simulation.time.now, firstIds);
    onProgress(simulation.time.now);
  }

  const { seed, duration, domains, nodes, links, pools, faults } = scenario;
  const holdingsOf = ({ name, id, level }: (typeof domains)[number]): DomainHoldings => {
    const accounts = (books.get(id) ?? []).map(({ account }) => account);
    const managed = accounts
      .flatMap((account) => account.managed)
      .map((holding) => ({ prefix: formatPrefix(holding), deprecated: holding.deprecated }));
    const local = accounts.flatMap((account) => account.local).map(formatPrefix);
    return {
      name,
      id: formatDomain(accounts[0]?.members[0]?.machine.settings.domain ?? id),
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

type Books = Map<Identifier, { level: Level; account: Account }[]>;

/** The families are measured apart, or any IPv6 space would drown the IPv4 figures. */
function openBooks({ domains, pools }: ScenarioFile): { levels: Level[]; books: Books } {
  const books: Books = new Map(domains.map(({ id }) => [id, []]));
  const depth = domains.reduce((deepest, { level }) => Math.max(deepest, level), 0);
  const levels = ([4, 6] as const).flatMap((family) => {
    const size = totalSize(pools.filter((pool) => overlaps(pool, MULTICAST[family])));
    if (size === 0) return [];
    const ofFamily = Array.from({ length: depth }, (_, index) => new Level(index + 1, family, size));
    for (const domain of domains) {
      const [level, account] = [ofFamily[domain.level - 1] as Level, new Account(domain.id, family)];
      level.accounts.push(account);
      books.get(domain.id)?.push({ level, account });
    }
    return ofFamily;
  });
  return { levels, books };
}

/** The books know a renumbered domain by the ID that it started with. */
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
  for (const { accounts, family } of levels) {
    const byParent = delegated[family];
    for (const account of accounts) {
      account.refresh(now);
      for (const holding of account.managed) {
        const parent = firstIds.get(holding.parent) ?? holding.parent;
        byParent.set(parent, (byParent.get(parent) ?? 0) + sizeOf(holding));
      }
    }
  }
  for (const level of levels) level.sample(now, delegated[level.family]);
}
