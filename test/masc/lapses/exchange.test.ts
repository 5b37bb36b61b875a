import { expect, it } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { encodeExtension } from '../../../src/masc/wire/extension.js';
import { ScriptedPeer } from '../claims/scripted.js';
import { X } from '../confirmation/cast.js';
import { DAY, Lab, MINUTE, POOL } from '../lab.js';
import { lapsed } from './plant.js';

/** A top-level node, with a scripted peer that has the extension for each [role, domain, keys]. */
function stage(...cast) {
  const lab = new Lab();
  const node = lab.add(2, { pools: [POOL] });
  const peers = cast.map((each) => Object.assign(new ScriptedPeer(lab, node, ...each), { isExtended: true }));
  lab.start();
  for (const [at, peer] of peers.entries()) peer.connect(cast[at][0] === 'child' ? 2 : 0);
  return [lab, node, ...peers];
}

it('a need list that has crossed a scope boundary gives up nothing in that scope', () => {
  const [lab, node, outside, inside] = stage(['sibling', 9, { beyond: [POOL] }], ['sibling', 1]);
  const need = { ...parsePrefix(X), timestamp: lab.now - 40 * DAY };
  const list = { kind: 'need-list', parent: 0, domain: 1, node: 5, time: lab.now, offset: 0, needs: [need] };
  const lists = () => node.masc.context.lapses.of(0).listsOf(1);
  inside.write(encodeExtension({ kind: 'lapse', ...need, parent: 0, domain: 1, end: lab.now - 10 * DAY }));
  outside.write(encodeExtension({ ...list, isComplete: true }));
  lab.run(MINUTE);
  expect(lists()).toMatchObject([{ needs: [], isComplete: false }]);
  inside.write(encodeExtension({ ...list, isComplete: true }));
  lab.run(MINUTE);
  expect([lapsed(node), lists()]).toMatchObject([[`${X} of 1`], [{ needs: [need], isComplete: true }]]);
});

it("a child's expired claim outside the managed space leaves no lapse", () => {
  const [lab, node, child] = stage(['child', 30]);
  child.send({ ...child.claim('PREFIX_IN_USE', '239.0.0.0/8'), timestamp: lab.now - 60 * DAY });
  lab.run(MINUTE);
  expect(lapsed(node)).toEqual([]);
});

it("a parent's pools that are dated in the future do not hide later ones", () => {
  const [lab, node, internal] = stage(['internal', 2]);
  for (const [time, pool] of [
    [lab.now + 365 * DAY, '239.1.0.0/16'],
    [lab.now, '239.2.0.0/16'],
  ])
    internal.write(
      encodeExtension({ kind: 'parent-pools', parent: 7, time, pools: [parsePrefix(pool)], ending: [] }),
    );
  lab.run(MINUTE);
  expect(node.masc.context.lapses.of(7).pools.pools).toEqual([parsePrefix('239.2.0.0/16')]);
});
