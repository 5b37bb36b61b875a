import { describe, expect, it } from 'vitest';
import { parsePrefix } from '../../src/address/text.js';
import { DAY, HOUR, ROUND } from '../masc/lab.js';
import { family, wants } from '../masc/topologies.js';
import { addressesOf, LeaseRig } from './rig.js';

/** A parent and its children, of which the first has one lease. */
async function plant(mode, children, terms) {
  const all = family(Array.from({ length: children }, () => wants(256)));
  const { lab, child } = all;
  for (const node of lab.nodes) node.config['win-by'] = mode;
  lab.start().run(3 * ROUND);
  const rig = await LeaseRig.open({ lab, node: child });
  const lease = await rig.request({ name: 'cam', time: 7 * DAY, ...terms });
  const state = () => rig.engine.stateOf(lease);
  const stopAll = () => {
    rig.clock.halt();
    for (const { machine } of lab.nodes) machine.stop();
  };
  return { ...all, rig, lease, state, stopAll };
}

describe.each(['confirmation', 'either', 'waiting'])('under %s', (mode) => {
  it('a kept lease is not active while 35 days may have passed, and is again once the parent is back', async () => {
    const { lab, parent, child, rig, state, stopAll } = await plant(mode, 1, { keep: true });
    stopAll();
    lab.run(35 * DAY);
    child.start();
    await rig.start();
    await rig.run(HOUR);
    expect(state()).toBe('suspended');
    parent.start();
    await rig.run(3 * ROUND);
    expect([state(), (await rig.take()).length]).toEqual(['active', 1]);
  });

  it('a timed lease keeps its address from a sibling when all clocks jump past the end of its prefix', async () => {
    const { lab, kids, rig, lease, state, stopAll } = await plant(mode, 2);
    const prefix = parsePrefix(kids[0].local[0]);
    stopAll();
    kids[0].config.demand = [];
    for (const { machine } of lab.nodes) machine.skew = 40 * DAY;
    lab.start();
    await rig.start();
    await rig.run(HOUR);
    kids[1].masc.claim({ prefix, purpose: 'local' });
    await rig.run(3 * ROUND);
    const holders = lab.nodes[0].masc.holders(lease.addresses[0]).filter(({ pending }) => !pending);
    expect(
      holders.map(({ domain }) => domain),
      `${addressesOf(lease)}`,
    ).not.toContain(11);
    expect(state()).toBe('active');
  });
});
