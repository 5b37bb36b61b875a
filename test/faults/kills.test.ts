import { cpSync, rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { eventually } from '../support/lab.js';
import { tempFolder } from '../temp-folder.js';
import { KillRig } from './kill-rig.js';

test('kill -9 loses nothing, and the ledger notices when an older state is put back', async () => {
  const rig = new KillRig();
  onTestFinished(() => rig.close());
  await rig.open(1);
  const { faults, counts } = rig.ledger;
  const moreGrants = (from = counts.granted) =>
    eventually(() => expect(counts.granted).toBeGreaterThan(from + 20));
  const older = tempFolder();

  await rig.killStarting(0.9);
  await rig.killBusy(moreGrants);
  cpSync(rig.stateDir, older, { recursive: true });
  await rig.killBusy(() => rig.announcement('wins'));
  await rig.killBusy(moreGrants);
  expect(faults).toEqual([]);
  for (const count of [counts.leaseChecks, counts.heldChecks, ...Object.values(rig.load.answers)])
    expect(count).toBeGreaterThan(0);

  rmSync(rig.stateDir, { recursive: true });
  cpSync(older, rig.stateDir, { recursive: true });
  await rig.killBusy(moreGrants);
  for (const fault of [/^lease .* is lost/, /^PREFIX_IN_USE .* is lost/, /^demand .* is lost/, /given twice/])
    expect(faults).toContainEqual(expect.stringMatching(fault));
});
