import { afterEach, expect, it, vi } from 'vitest';
import { LeaseDemand } from '../../src/leases/demand.js';
import { Lapses } from '../../src/masc/claims/lapses.js';
import { MascNode } from '../../src/masc/node.js';
import { parseScenario } from '../../src/simulator/file/load.js';
import { Simulation } from '../../src/simulator/simulation.js';

afterEach(() => vi.restoreAllMocks());

function failures(winBy, faults) {
  const scenario = parseScenario(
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
  const { checks } = new Simulation(scenario).finish();
  return checks.filter(({ result }) => result === 'failed').map(({ name }) => name);
}

const OFF = '{at: 10d, for: 30d, stop: truck}';
const CROWDED = `${OFF}, {at: 33d, reload: news, demand: [addresses: 768]}`;
const noLapses = () => vi.spyOn(Lapses.prototype, 'add').mockReturnValue(false);

// Each fault is planted in the product, in a scenario that passes without it.
it.each([
  [
    'nothing-lost',
    'a node that does not claim the addresses of its kept leases again',
    'waiting',
    OFF,
    () => vi.spyOn(LeaseDemand.prototype, 'neededIn').mockReturnValue([]),
  ],
  ['lapsed-last', 'a sibling that remembers no lapsed space', 'waiting', CROWDED, noLapses],
  [
    'leased-once',
    'a node that chooses addresses after the loss of its disk',
    'confirmation',
    '{at: 10d 1h, for: 1m, crash: truck, lose-disk: true}',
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
    'confirmation',
    '{at: 10d, remove: truck}',
    () => vi.spyOn(Lapses.prototype, 'revoke').mockReturnValue(false),
  ],
  [
    'grants-again',
    'an obstacle that never ends',
    'confirmation',
    OFF,
    () => vi.spyOn(MascNode.prototype, 'obstacle', 'get').mockReturnValue({ stops: 'new', text: '' }),
  ],
])(
  '%s catches %s',
  (name, _, winBy, faults, plant) => {
    expect(failures(winBy, faults)).toEqual([]);
    plant();
    expect(failures(winBy, faults)).toContain(name);
  },
  30_000,
);
