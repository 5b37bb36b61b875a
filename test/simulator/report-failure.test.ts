import { expect, test, vi } from 'vitest';
import { simulate } from '../../src/cli/mascd/simulate/simulate.js';
import { Ledger } from '../../src/simulator/invariants/ledger.js';

test('a failed check is reported with the command that repeats it', async () => {
  vi.spyOn(Ledger.prototype, 'overlap').mockReturnValue('a and b overlap');
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  const file = 'config/scenarios/figure-1.yaml';
  await expect(simulate(file, { seed: 9 })).rejects.toThrow(`mascd simulate ${file} --seed 9`);
  expect(log.mock.calls[0]?.[0]).toMatch(/disjoint +FAILED +at 2d.*: a and b overlap/);
});
