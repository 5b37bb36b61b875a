import { expect, test } from 'vitest';
import { BELOW, ScriptedPeer, US } from '../claims/scripted.js';
import { DAY, HOUR, Lab } from '../lab.js';

test("a child's prefix that outlives ours does not set off a claim for each bit of its length", () => {
  const lab = new Lab();
  const node = lab.add(US, { pools: ['ff18::/16'] });
  const internal = new ScriptedPeer(lab, node, 'internal', US);
  const child = new ScriptedPeer(lab, node, 'child', BELOW);
  lab.start();
  internal.connect(0);
  child.connect(US);
  internal.say('PREFIX_MANAGED', 'ff18::/16', { lifetime: 60 });
  child.say('PREFIX_IN_USE', 'ff18::/16', { lifetime: 30 * DAY });
  lab.run(3 * DAY);
  child.say('NEW_CLAIM', '::/120');
  lab.run(HOUR);
  expect([internal.errors(), child.errors()]).toEqual([[], []]);
  expect(node.saw('claim-sent')).toHaveLength(1);
});
