import { MULTICAST } from '../address/prefix.js';
import {
  DEFAULT_TIMERS,
  type Demand,
  type NodeSettings,
  type Timers,
  WIN_BY,
  type WinBy,
} from '../masc/settings.js';
import type { Seconds } from '../time/clock.js';
import { DAY, HOUR, MINUTE } from '../time/duration.js';
import { seededRandom } from '../time/random.js';
import { conditionsOf } from './invariants/conditions.js';
import { Dice } from './random/dice.js';
import { HISTORIES, Histories } from './random/histories.js';
import { MISTAKES, Operator } from './random/operator.js';
import { type Shape, Topology } from './random/topology.js';
import type { Fault, LinkSpec, NodeSpec, Scenario } from './scenario.js';

/** The faults that `randomFault` draws start within this time from the start of the run. */
const STORM_LENGTH: Seconds = 12 * DAY;

const LARGE: Shape = {
  topLevel: [1, 2, 2, 3],
  lower: [0, 2, 3, 4, 5],
  nodesPerDomain: [1, 1, 1, 2, 3],
  mesh: 0.5,
  pools: [14, 17, 19, 21],
};
const SMALL: Shape = {
  topLevel: [1, 1, 2, 3],
  lower: [0, 2, 2, 3],
  nodesPerDomain: [1, 1, 1, 1, 1, 2],
  mesh: 0.3,
  pools: LARGE.pools,
};
const LINE: Shape = { ...SMALL, topLevel: [3], lower: [0, 0, 1], mesh: 0 };
/** The shape of a network for `longScenario`. The smaller of its pool sizes cannot meet all the domains' demand. */
const PLANT: Shape = {
  topLevel: [1, 1, 1, 2],
  lower: [1, 2, 2, 2, 3, 4],
  nodesPerDomain: [1, 1, 1, 1, 1, 1, 1, 1, 2],
  mesh: 0,
  pools: [17, 19, 20, 21, 22],
};

/** How the nodes of a scenario win their claims: all by the same `win-by`, or with `mixed` each by a random one. */
type Mode = WinBy | 'mixed';

/** The operator's mistakes that the guarantee of `win-by: confirmation` covers. Only these are drawn in that mode. */
const COVERED_MISTAKES = ['pools', 'add', 'restart', 'lag', 'clock', 'clock'] as const;

/**
 * Draws a scenario from a seed. An odd seed gives outages of weeks or months, and an even one a storm of faults over
 * days.
 */
export function randomScenario(seed: number, mode: Mode = 'waiting'): Scenario {
  return seed % 2 === 1 ? longScenario(seed, mode) : stormScenario(seed, mode);
}

/** Draws a small network whose kept leases live through one or two long incidents, and sometimes a short fault too. */
export function longScenario(seed: number, mode: Mode = 'waiting'): Scenario {
  const dice = new Dice(seededRandom(~seed));
  const timers: Timers = {
    ...DEFAULT_TIMERS,
    holdTime: dice.chance(0.05) ? 8 * HOUR : 0,
    initiateClaimDelay: dice.pick([20, 10 * MINUTE]),
    connectRetry: 4 * HOUR,
    claimLifetime: dice.pick([16, 16, 20, 30]) * DAY,
    renewInterval: 4 * DAY,
  };
  const histories = new Histories(dice, new Topology(dice, timers, PLANT).build());
  for (let count = dice.pick([1, 1, 2]); count > 0; count--) histories[dice.pick(HISTORIES)]();
  const { nodes, links, faults } = histories.finish();
  const short = dice.chance(0.25) ? randomFault(dice, nodes, links, timers, false) : [];
  const responseTime = dice.pick([6 * HOUR, DAY, 2 * DAY]);
  const all = [...faults, ...short.map(keepingDisk)];
  return completed({ seed, duration: 0, nodes, links, faults: all, responseTime }, mode, dice);
}

/**
 * Draws a small hierarchy under random faults, in a pool small enough for claims to collide. For three seeds in four an
 * operator also changes things and makes mistakes. For some seeds the faults outlast the waiting period.
 */
export function stormScenario(seed: number, mode: Mode = 'waiting'): Scenario {
  const dice = new Dice(seededRandom(~seed));
  const isConfirmed = mode === 'confirmation';
  const mistakes = Array.from({ length: dice.pick([0, 0, 1, 1, 1, 1, 2, 2]) }, () =>
    dice.pick(isConfirmed ? COVERED_MISTAKES : MISTAKES),
  );
  const isPlain = mistakes.length === 0;
  const isHarsh = dice.chance(isPlain || isConfirmed ? 1 / 2 : 1 / 8);
  const timers: Timers = {
    ...DEFAULT_TIMERS,
    holdTime: dice.chance(isPlain ? 0.15 : 0.03) ? 2 * HOUR : 0,
    // A delay of 20 seconds is shorter than that of the slowest links, so that claims cross each other on the way.
    initiateClaimDelay: dice.pick([20, 20, 10 * MINUTE]),
    connectRetry: isConfirmed ? 2 * HOUR : 20 * MINUTE,
    claimLifetime: dice.pick([16, 20, 30]) * DAY,
    renewInterval: dice.pick([2, 4]) * DAY,
    ...(mistakes.includes('lag') && { clockSkew: 5 * DAY }),
  };
  // A large network takes several times as long to run, so few seeds get one.
  const shape = isPlain && seed % 3 === 2 ? LARGE : mistakes.includes('pools') ? LINE : SMALL;
  const operator = new Operator(dice, new Topology(dice, timers, shape).build());
  for (const mistake of mistakes) operator[mistake]();
  const { nodes, links, faults: changes } = operator.finish();
  const faults = Array.from({ length: dice.pick(isPlain ? [1, 2, 4, 6] : [0, 0, 1, 2]) }, () =>
    randomFault(dice, nodes, links, timers, isHarsh),
  ).flat();
  if (dice.chance(isPlain ? 0.4 : 0.1)) {
    const duration = isHarsh ? dice.between(2, 7) * DAY : dice.between(1, 30) * HOUR;
    faults.push({
      kind: 'partition',
      at: 0,
      duration,
      links: links.filter(() => dice.chance(0.5)),
      silent: false,
    });
  }
  const drawn = { seed, duration: 0, nodes, links, faults: [...changes, ...faults], responseTime: 12 * HOUR };
  return completed(isConfirmed ? forConfirmation(drawn, dice) : drawn, mode, dice);
}

/** Sets each node's `win-by`, and makes the run long enough for the network to settle after the last fault. */
function completed(drawn: Scenario, mode: Mode, dice: Dice): Scenario {
  const scenario = withWinBy(drawn, () => (mode === 'mixed' ? dice.pick(WIN_BY) : mode));
  return { ...scenario, duration: conditionsOf(scenario).quietAt + 2 * DAY };
}

function keepingDisk(fault: Fault): Fault {
  return fault.kind === 'crash' ? { ...fault, losesDisk: false } : fault;
}

/**
 * Adapts a scenario drawn by `stormScenario` to `win-by: confirmation`: no disk is lost, some partitions outlast every
 * prefix's lifetime, and demand rises during a partition.
 */
function forConfirmation(scenario: Scenario, dice: Dice): Scenario {
  const faults = scenario.faults.flatMap((fault): Fault[] => {
    if (fault.kind !== 'partition') return [keepingDisk(fault)];
    const duration = dice.chance(0.12) ? dice.between(15, 45) * DAY : fault.duration;
    const spec = dice.pick(scenario.nodes);
    const at = fault.at + dice.between(0, duration);
    const isChanged = scenario.faults.some((other) => other.kind === 'reload' && other.node === spec.address);
    const demand: Demand[] = [
      ...spec.settings.demand,
      { addresses: 512, within: MULTICAST[4], purpose: 'local' },
    ];
    const rise: Fault = { kind: 'reload', at, node: spec.address, settings: { ...spec.settings, demand } };
    return [{ ...fault, duration }, ...(isChanged ? [] : [rise])];
  });
  return { ...scenario, faults };
}

function withWinBy(scenario: Scenario, draw: () => WinBy): Scenario {
  const ways = new Map(scenario.nodes.map(({ address }) => [address, draw()]));
  const set = <T extends { settings: NodeSettings }>(item: T, address: string): T => ({
    ...item,
    settings: { ...item.settings, winBy: ways.get(address) },
  });
  return {
    ...scenario,
    nodes: scenario.nodes.map((node) => set(node, node.address)),
    faults: scenario.faults.map((fault) => (fault.kind === 'reload' ? set(fault, fault.node) : fault)),
  };
}

function randomFault(
  dice: Dice,
  nodes: readonly NodeSpec[],
  links: readonly LinkSpec[],
  timers: Timers,
  isHarsh: boolean,
): Fault[] {
  // Most claims are made at the start and then a waiting period apart, so most faults are aimed at those times.
  const at = dice.chance(0.6)
    ? Math.max(0, dice.pick([0, 0, 2, 4]) * DAY + dice.between(-HOUR, HOUR / 3))
    : dice.between(0, STORM_LENGTH);
  const duration =
    isHarsh && dice.chance(0.6)
      ? dice.between(2, 9) * DAY
      : dice.pick([MINUTE, HOUR, dice.between(1, 34) * HOUR]);
  const node = dice.pick(nodes).address;
  const side = new Set(nodes.filter(() => dice.chance(0.4)).map(({ address }) => address));
  const across = links.filter(({ a, b }) => side.has(a) !== side.has(b));
  switch (
    dice.pick(['partition', 'partition', 'partition', 'delay', 'crash', 'crash', 'clock-step'] as const)
  ) {
    case 'partition':
      return [{ kind: 'partition', at, duration, links: across, silent: dice.chance(0.3) }];
    case 'delay':
      return [
        {
          kind: 'delay',
          at,
          duration,
          links: across,
          delay: dice.pick([30, timers.holdTime > 0 ? MINUTE : HOUR]),
        },
      ];
    case 'crash':
      return [{ kind: 'crash', at, duration, node, losesDisk: dice.chance(0.4) }];
    case 'clock-step': {
      const by = dice.between(-1, 1) * (isHarsh ? 3 * DAY : 4 * HOUR);
      return [
        { kind: 'clock-step', at, node, by },
        { kind: 'clock-step', at: at + duration, node, by: -by },
      ];
    }
  }
}
