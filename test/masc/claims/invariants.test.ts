import { expect, it } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { Entry, Remainder } from '../../../src/masc/claims/entry.js';
import { ClaimType } from '../../../src/masc/wire/claim.js';
import { randomScenario } from '../../../src/simulator/random-scenario.js';
import { Simulation } from '../../../src/simulator/simulation.js';
import { Lab, POOL, ROUND } from '../lab.js';

/** Two top-level siblings that each hold a prefix, with the state of the first laid open. */
function siblings() {
  const lab = new Lab();
  const [a, b] = [1, 2].map((domain) => lab.add(domain, { pools: [POOL], demand: [{ addresses: 256 }] }));
  lab.link(a, 'sibling', b);
  lab.start().run(2 * ROUND);
  const { spaces, lapses, confirmed } = a.masc.context;
  const { claims } = spaces.upper[0];
  const held = (domain) => claims.all().find((entry) => entry.domain === domain && entry.holdsAt(lab.now));
  return { lab, claims, table: lapses.of(0), confirmed, own: held(1), theirs: held(2) };
}

const lapse = (text, parent = 0) => ({ ...parsePrefix(text), parent, domain: 2, timestamp: 1, end: 2 });
const list = { parent: 0, domain: 7, node: 7, time: 1, isComplete: true, needs: [] };
const pending = (claim, domain) => ({ ...claim, type: ClaimType.NEW_CLAIM, parent: 0, domain });

it.each([
  ['a cache counts', ({ claims }) => claims.size++],
  ['is marked as gone', ({ theirs }) => Object.assign(theirs, { state: 'gone' })],
  ['expires before', ({ claims }) => Object.assign(claims, { nextExpiry: Infinity })],
  [
    'count as taken',
    ({ claims, theirs }) => {
      for (const entry of claims.overlapping(theirs)) entry.state = 'ended';
    },
  ],
  [
    'a remainder of no withdrawn claim',
    ({ claims, theirs }) => claims.add(new Remainder(theirs, theirs), []),
  ],
  [
    'a WITHDRAW has taken it back',
    ({ claims, theirs }) => {
      claims.add(new Entry({ ...theirs, type: ClaimType.WITHDRAW, lifetime: 0 }));
      claims.setState(theirs, 'standing');
    },
  ],
  ['a claim that supersedes it', ({ claims, theirs }) => claims.add(new Entry(theirs), [])],
  ["index of the local domain's claims", ({ claims, own }) => claims.of(1).delete(own)],
  ['claims are counted for', ({ theirs }) => theirs.tally.claims++],
  ['overlaps the one before', ({ table }) => table.lapses.push(lapse('239.1.0.0/16'), lapse('239.1.2.0/24'))],
  ['out of order', ({ table }) => table.lapses.push(lapse('239.2.0.0/16'), lapse('239.1.0.0/16'))],
  ['a record of another space', ({ table }) => table.lapses.push(lapse('239.1.0.0/16', 9))],
  ['two need lists of one node', ({ table }) => table.addList(list) && table.listsOf(7).push(list)],
  ['count of needs', ({ table }) => table.needCount++],
  ['is not a pending claim', ({ confirmed, theirs }) => confirmed.add({ ...theirs, parent: 0 })],
  ['are confirmed', ({ confirmed, theirs }) => confirmed.restore([pending(theirs, 2), pending(theirs, 3)])],
])('the lab fails with "%s" when that invariant is broken', (words, corrupt) => {
  const state = siblings();
  corrupt(state);
  expect(() => state.lab.run(0)).toThrow(words);
});

it("the simulator reports a node's inner state only when it is broken", () => {
  const checkOf = (simulation) => simulation.finish().checks.find(({ name }) => name === 'consistent-state');
  expect(checkOf(new Simulation(randomScenario(101, 'waiting')))).toBeUndefined();
  const broken = new Simulation(randomScenario(101, 'waiting'), ({ machine }) => {
    if (machine.masc) machine.masc.context.spaces.children.claims.size = -1;
  });
  expect(checkOf(broken)).toMatchObject({
    result: 'failed',
    detail: expect.stringContaining('a cache counts'),
  });
});
