// Kills a busy daemon again and again, and checks what it kept: npm run kills -- [ROUNDS [SEED]]
import { KillRig } from './kill-rig.js';

const [rounds = 200, seed = 1] = process.argv.slice(2).map(Number);
if (!(rounds >= 1 && Number.isInteger(rounds) && Number.isInteger(seed))) {
  console.error('usage: npm run kills -- [ROUNDS [SEED]]');
  process.exit(2);
}

const rig = new KillRig();
const { faults, counts } = rig.ledger;
try {
  await rig.open(seed);
  for (let round = 1; round <= rounds && faults.length === 0; round++) {
    await rig.round();
    if (round % 20 === 0) console.error(`${round} of ${rounds}`);
  }
  if (faults.length === 0) await rig.restart();
} finally {
  await rig.close();
}

const { kills, load } = rig;
console.log(`Kills     ${kills.busy} under load and ${kills.starting} while starting, with seed ${seed}
Leases    ${counts.granted} grants, ${counts.renewed} renewals and ${counts.released} releases acknowledged
          ${load.answers.http} over HTTP and ${load.answers.madcap} over MADCAP; ${counts.unanswered} leases left by unanswered requests
MASC      ${counts.demands} demands acknowledged; ${counts.claims} claims and ${counts.wins} wins announced, renewals included
Audited   ${counts.leaseChecks} leases, ${counts.heldChecks} held prefixes and ${counts.pendingChecks} pending claims, over all restarts
Faults    ${faults.length}`);
for (const fault of faults.slice(0, 20)) console.log(`  ${fault}`);
process.exitCode = faults.length > 0 ? 1 : 0;
