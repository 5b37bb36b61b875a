import { overlaps } from '../../src/address/prefix.js';
import { totalSize } from '../../src/address/prefix-set.js';
import { Lab, POOL } from './lab.js';

export const wants = (addresses, more = {}) => ({ demand: [{ addresses, ...more }] });
export const size = (node, set = 'local') =>
  totalSize(node.sets[set].filter((holding) => !holding.deprecated));

export function disjoint(nodes, set = 'local') {
  const all = nodes.flatMap((node) => node.sets[set]);
  return all.every((a, i) => all.slice(i + 1).every((b) => !overlaps(a, b)));
}

/** Two top-level domains. */
export function siblings(keys = wants(256), otherKeys = keys) {
  const lab = new Lab();
  const a = lab.add(1, { pools: [POOL], ...keys });
  const b = lab.add(2, { pools: [POOL], ...otherKeys });
  lab.link(a, 'sibling', b);
  return { lab, a, b };
}

/** A top-level domain and its children. `entry` adds to the parent's entry for each child. */
export function family(children, parentKeys = wants(4096, { for: 'children' }), entry = {}) {
  const lab = new Lab();
  const parent = lab.add(1, { pools: [POOL], ...parentKeys });
  const kids = children.map((keys, index) => lab.add(10 + index, keys));
  for (const kid of kids) lab.link(parent, 'parent', kid, entry);
  return { lab, parent, kids, child: kids[0] };
}

/** Two top-level domains that know nothing of each other until they `meet`, and so pick the same space. */
export function strangers(keys = wants(256), otherKeys = keys) {
  const lab = new Lab();
  const a = lab.add(1, { pools: [POOL], ...keys });
  const b = lab.add(2, { pools: [POOL], ...otherKeys });
  const meet = () => {
    lab.link(a, 'sibling', b);
    for (const node of [a, b]) node.masc.reconfigure(node.settings);
  };
  return { lab, a, b, meet };
}
