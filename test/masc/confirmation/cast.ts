import { overlaps } from '../../../src/address/prefix.js';
import { formatPrefix, parsePrefix } from '../../../src/address/text.js';
import { HOUR, Lab, POOL } from '../lab.js';

export const [X, Y] = ['239.192.8.0/24', '239.192.9.0/24'];
export const TOP = { pools: [POOL] };
/** A top-level domain that has X and Y to offer. */
export const OFFERS = { ...TOP, demand: [{ prefix: '239.192.0.0/20', for: 'children' }] };
export const wants = (addresses, more) => ({ demand: [{ addresses, ...more }] });

/** Nodes by name, each as [domain, keys], and links as 'a parent b'. Not started. */
export function cast(nodes, links, winBy = 'confirmation', seed = 1) {
  const lab = new Lab(seed);
  const all = { lab };
  for (const [name, [domain, keys]] of Object.entries(nodes))
    all[name] = lab.add(domain, { 'win-by': winBy, ...keys });
  for (const [a, role, b] of links.map((link) => link.split(' '))) lab.link(all[a], role, all[b]);
  return all;
}

/** The same, an hour after the start. */
export function running(...what) {
  const all = cast(...what);
  all.lab.start().run(HOUR);
  return all;
}

export const pair = (...more) => running({ a: [1, TOP], b: [2, TOP] }, ['a sibling b'], ...more);
export const family = (...more) =>
  running({ p: [1, OFFERS], c: [2], d: [3] }, ['p parent c', 'p parent d'], ...more);
/** Each child is attached to its own node of the parent domain. */
export const twoParents = (...more) =>
  running(
    { p: [1, OFFERS], q: [1, TOP], c: [2], d: [3] },
    ['p internal q', 'p parent c', 'q parent d'],
    ...more,
  );

export const claim = (node, prefix) => node.masc.claim({ prefix: parsePrefix(prefix), purpose: 'local' });
export const awaiting = (node) => node.sets.pending.flatMap((one) => one.awaiting ?? []).join('\n');

/** Runs until `node` wins, and does `act` before anybody can hear of it. */
export function onWinning(lab, node, act) {
  const before = node.saw('claim-won').length;
  lab.until(() => node.saw('claim-won').length > before, HOUR);
  act();
}

/** What the first node may lease, and the second too. */
export const shared = (a, b) =>
  a.sets.local.filter((one) => b.sets.local.some((other) => overlaps(one, other))).map(formatPrefix);
