import { afterEach, expect, it, vi } from 'vitest';
import { LeaseDemand } from '../../src/leases/granting/demand.js';
import { Agreement } from '../../src/masc/agreement/agreement.js';
import { Lapses } from '../../src/masc/claims/lapses.js';
import { MascNode } from '../../src/masc/node.js';
import { parseScenario } from '../../src/simulator/file/load.js';
import { longScenario } from '../../src/simulator/random-scenario.js';
import { Simulation } from '../../src/simulator/simulation.js';

afterEach(() => vi.restoreAllMocks());

function plant(winBy, faults) {
  return parseScenario(
    `duration: 70d
pools: 239.192.0.0/22
win-by: ${winBy}
timers: {connect-retry: 4h, claim-lifetime: 16d, renew-interval: 4d}
domains:
  - name: plant
    demand: [{addresses: 1024, for: children}]
    children:
      - {name: news, leases: true, demand: [addresses: 256]}
      - {name: truck, leases: true, demand: [addresses: 256]}
faults: [${faults}]`,
    's.yaml',
  );
}

function failures(scenario) {
  const { checks } = new Simulation(scenario).finish();
  return checks.filter(({ result }) => result === 'failed').map(({ name }) => name);
}

const OFF = '{at: 10d, for: 30d, stop: truck}';
const CLONED = `{at: 10d, copy: truck, as: spare}, {at: 10d, restore: spare, from: truck, backup: 9d},
  {at: 10d, for: 2d, cut: spare}, {at: 13d, remove: spare}`;

// Each fault is planted in the product, in a scenario that passes without it.
it.each([
  [
    'nothing-lost',
    'a node that does not claim the addresses of its kept leases again',
    plant('waiting', OFF),
    () => vi.spyOn(LeaseDemand.prototype, 'neededIn').mockReturnValue([]),
  ],
  [
    'lapsed-last',
    'a parent that remembers no lapsed space',
    longScenario(135),
    () => vi.spyOn(Lapses.prototype, 'add').mockReturnValue(false),
  ],
  [
    'reported-and-healed',
    'a node that names no problem',
    plant('waiting', CLONED),
    () => vi.spyOn(Agreement.prototype, 'problems').mockReturnValue([]),
  ],
  [
    'leased-once',
    'a node that chooses addresses after the loss of its disk',
    plant('confirmation', '{at: 10d 1h, for: 1m, crash: truck, lose-disk: true}'),
    () => {
      const { outlook } = MascNode.prototype;
      vi.spyOn(MascNode.prototype, 'outlook').mockImplementation(function () {
        return { ...outlook.call(this), untrusted: undefined };
      });
    },
  ],
  [
    'nothing-lapsed',
    'a forget that frees nothing',
    plant('confirmation', '{at: 10d, remove: truck}'),
    () => vi.spyOn(Lapses.prototype, 'revoke').mockReturnValue(false),
  ],
  [
    'grants-again',
    'an obstacle that never ends',
    plant('confirmation', OFF),
    () => vi.spyOn(MascNode.prototype, 'obstacle', 'get').mockReturnValue({ stops: 'new', text: '' }),
  ],
])(
  '%s catches %s',
  (name, _, scenario, breakIt) => {
    expect(failures(scenario)).toEqual([]);
    breakIt();
    expect(failures(scenario)).toContain(name);
  },
  30_000,
);
