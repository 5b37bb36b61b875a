import { afterAll, afterEach, describe, expect, it, vi } from 'vitest';
import { LeaseTable } from '../../src/leases/table/table.js';
import { AddressSpace } from '../../src/masc/claims/address-space.js';
import * as cache from '../../src/masc/claims/cache.js';
import { Entry } from '../../src/masc/claims/entry.js';
import { Updates } from '../../src/masc/claims/updates.js';
import * as compare from '../../src/masc/compare.js';
import { Arbiter } from '../../src/masc/confirmation/arbiter.js';
import { Clashes } from '../../src/masc/holding/clashes.js';
import { SetPlanner } from '../../src/masc/planning/set-planner.js';
import { UpdateError } from '../../src/masc/wire/errors.js';
import { stormScenario } from '../../src/simulator/random-scenario.js';
import { Simulation } from '../../src/simulator/simulation.js';

// The quick tests share their modules, so this file's mocks need modules of their own.
vi.hoisted(() => vi.resetModules());
afterAll(() => vi.resetModules());

vi.mock('../../src/masc/compare.js', async (original) => {
  const module = await original();
  return { ...module, winsOver: vi.fn(module.winsOver) };
});
vi.mock('../../src/masc/claims/cache.js', async (original) => {
  const module = await original();
  return { ...module, isKnown: vi.fn(module.isKnown) };
});

afterEach(() => {
  vi.restoreAllMocks();
  vi.resetAllMocks();
});

const failures = (seed, mode) =>
  new Simulation(stormScenario(seed, mode))
    .finish()
    .checks.filter(({ result }) => result === 'failed')
    .map(({ name }) => name);

/** Each fault is planted in the protocol code, in a scenario that passes without it. */
const FAULTS = [
  ['disjoint', 'a comparison that nobody wins', 7, () => vi.mocked(compare.winsOver).mockReturnValue(false)],
  [
    'clashes-resolved',
    'a loser that never yields',
    38,
    () => vi.spyOn(Clashes.prototype, 'yieldTo').mockReturnValue(false),
  ],
  [
    'nested',
    "a child that ignores its parent's end",
    2,
    () => {
      const { coverOf } = AddressSpace.prototype;
      vi.spyOn(AddressSpace.prototype, 'coverOf').mockImplementation(function (...args) {
        const cover = coverOf.apply(this, args);
        return cover && new Entry({ ...cover, lifetime: 2 * cover.lifetime, holdtime: 2 * cover.holdtime });
      });
    },
  ],
  [
    'flooding-stops',
    'duplicates that are passed on',
    740,
    () => vi.mocked(cache.isKnown).mockReturnValue(false),
  ],
  [
    'demand-met',
    'an allocator that never claims',
    2,
    () => vi.spyOn(SetPlanner.prototype, 'plan').mockReturnValue({ claims: [], shortfalls: [], hints: [] }),
  ],
  [
    'errors-stop',
    'an error for every prefix in use',
    2,
    () => {
      const { receive } = Updates.prototype;
      vi.spyOn(Updates.prototype, 'receive').mockImplementation(function (session, claim, now) {
        const error = receive.call(this, session, claim, now);
        return compare.isHeld(claim) ? UpdateError.CLAIM_TYPE_ERROR : error;
      });
    },
  ],
  [
    'leased-once',
    'a server that forgets its leases at a restart',
    21,
    () => vi.spyOn(LeaseTable.prototype, 'absorb').mockReturnValue(),
  ],
  [
    'nothing-lost',
    'a server that frees leases six hours early',
    7,
    () => {
      const { put } = LeaseTable.prototype;
      vi.spyOn(LeaseTable.prototype, 'put').mockImplementation(function (lease) {
        put.call(this, { ...lease, heldUntil: lease.expires - 21_600 });
      });
    },
  ],
];

describe('the checks can fail', () => {
  it.each(FAULTS)('%s catches %s', (name, _, seed, plant) => {
    expect(failures(seed)).toEqual([]);
    plant();
    expect(failures(seed)).toContain(name);
  });

  it('disjoint catches a confirmation that leaves out an unreachable arbiter', () => {
    expect(failures(2, 'confirmation')).toEqual([]);
    const { neighbours } = Arbiter.prototype;
    vi.spyOn(Arbiter.prototype, 'neighbours').mockImplementation(function (query) {
      return { ...neighbours.call(this, query), objections: [] };
    });
    expect(failures(2, 'confirmation')).toContain('disjoint');
  });
});
