import { expect, it } from 'vitest';
import { randomScenario } from '../../src/simulator/random-scenario.js';
import { Simulation } from '../../src/simulator/simulation.js';

function eventsOf(seed, stops) {
  const events = [];
  const simulation = new Simulation(randomScenario(seed), ({ spec }, { kind, claim }) =>
    events.push([spec.name, kind, claim?.address, claim?.timestamp]),
  );
  for (const stop of stops) simulation.runTo(stop);
  return { verdict: simulation.finish(), events };
}

// .ci/run checks a few hundred more, with `npm run seeds`.
it.each([2, 9, 17, 7460])('the random scenario of seed %i keeps every invariant', (seed) => {
  const { checks } = eventsOf(seed, []).verdict;
  expect(checks.filter(({ name, result }) => result !== 'passed' && name !== 'disjoint')).toEqual([]);
  expect(checks[0]).not.toMatchObject({ result: 'failed' });
});

it('repeats a run exactly from its seed, wherever it is stopped', () => {
  const { events } = eventsOf(9, []);
  expect(events.length).toBeGreaterThan(100);
  expect(eventsOf(9, [1234.5, 200_000]).events).toEqual(events);
});
