import { expect, it } from 'vitest';
import { randomScenario, stormScenario } from '../../src/simulator/random-scenario.js';
import { Simulation } from '../../src/simulator/simulation.js';

it.each([
  [465, 'the clone of a parent wins no local space that its child has'],
  [892, 'the copy of a node whose children are elsewhere does not take itself for a leaf'],
  [1816, "a renumbered parent's smaller offer is not given out again"],
  [1839, "a domain of two nodes moves out of its renumbered parent's space in time"],
  [2495, 'a kept lease does not come from space that is running out'],
  [4404, 'a restarted parent renews its own space while its child is offline'],
  [5540, "a slow node's pending claim reaches a sibling whose session comes up later"],
  [2125, 'two nodes of a domain do not hold up the same claim for each other', 'confirmation'],
  [7193, 'two nodes whose clocks were both set do not wait for each other for ever', 'confirmation'],
  [9441, 'space that is won at once from a short offer is renewed in time', 'confirmation'],
  [10765, 'a claim that was given up is not kept for one of the same second', 'confirmation'],
  [19880, "a slow peer does not move a doubting node's saved time back", 'confirmation'],
])('seed %i: %s', (seed, _, mode) => {
  const { checks } = new Simulation(
    stormScenario(seed, typeof mode === 'string' ? mode : 'waiting'),
  ).finish();
  expect(checks.filter(({ result }) => result === 'failed')).toEqual([]);
});

it.each([
  [3012, "a node and its copy do not outbid each other's need lists without end", 'mixed'],
  [3051, 'a kept lease is not lost while its node waits to hear from an internal peer', 'mixed'],
  [4261, 'a restored node takes its renewed prefix back though its pool is mistyped', 'confirmation'],
])('seed %i: %s', (seed, _, mode) => {
  const { checks } = new Simulation(randomScenario(seed, mode)).finish();
  expect(checks.filter(({ result }) => result === 'failed')).toEqual([]);
});
