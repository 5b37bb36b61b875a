import { DEFAULT_TIMERS, type Timers } from '../masc/settings.js';
import type { Seconds } from '../time/clock.js';
import { DAY, HOUR, MINUTE } from '../time/duration.js';
import { seededRandom } from '../time/random.js';
import { conditionsOf } from './invariants/conditions.js';
import { Dice } from './random/dice.js';
import { MISTAKES, Operator } from './random/operator.js';
import { type Shape, Topology } from './random/topology.js';
import type { Fault, LinkSpec, NodeSpec, Scenario } from './scenario.js';

/** Faults start within this time. */
const STORMY: Seconds = 12 * DAY;

const LARGE: Shape = {
  topLevel: [1, 2, 2, 3],
  lower: [0, 2, 3, 4, 5],
  nodesPerDomain: [1, 1, 1, 2, 3],
  mesh: 0.5,
};
const SMALL: Shape = {
  topLevel: [1, 1, 2, 3],
  lower: [0, 2, 2, 3],
  nodesPerDomain: [1, 1, 1, 1, 1, 2],
  mesh: 0.3,
};
const LINE: Shape = { ...SMALL, topLevel: [3], lower: [0, 0, 1], mesh: 0 };

/**
 * A small hierarchy under faults, all drawn from one seed, in a pool small enough for claims to collide. In three
 * seeds of four an operator changes things too, and makes mistakes. In some the faults outlast the waiting period.
 */
export function randomScenario(seed: number): Scenario {
  const dice = new Dice(seededRandom(~seed));
  const mistakes = Array.from({ length: dice.pick([0, 0, 1, 1, 1, 1, 2, 2]) }, () => dice.pick(MISTAKES));
  const isPlain = mistakes.length === 0;
  const isHarsh = dice.chance(isPlain ? 1 / 2 : 1 / 8);
  const timers: Timers = {
    ...DEFAULT_TIMERS,
    holdTime: dice.chance(isPlain ? 0.15 : 0.03) ? 2 * HOUR : 0,
    // Shorter than the slowest links, so that claims cross on the way.
    initiateClaimDelay: dice.pick([20, 20, 10 * MINUTE]),
    connectRetry: 20 * MINUTE,
    claimLifetime: dice.pick([16, 20, 30]) * DAY,
    renewInterval: dice.pick([2, 4]) * DAY,
    ...(mistakes.includes('lag') && { clockSkew: 5 * DAY }),
  };
  // A large network takes several times as long to run.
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
  const scenario = { seed, duration: 0, nodes, links, faults: [...changes, ...faults] };
  return { ...scenario, duration: conditionsOf(scenario).quietAt + 2 * DAY };
}

function randomFault(
  dice: Dice,
  nodes: readonly NodeSpec[],
  links: readonly LinkSpec[],
  timers: Timers,
  isHarsh: boolean,
): Fault[] {
  // Most claims are made in the first rounds, a waiting period apart.
  const at = dice.chance(0.6)
    ? Math.max(0, dice.pick([0, 0, 2, 4]) * DAY + dice.between(-HOUR, HOUR / 3))
    : dice.between(0, STORMY);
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
