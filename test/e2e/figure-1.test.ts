import { expect, test } from 'vitest';
import { covers, sizeOf } from '../../src/address/prefix.js';
import { eventually, Lab, overlapping, parsed } from '../support/lab.js';

// RFC 2909 §4, Figure 1. A name gives the domain in its digit. In `>`, the parent comes first.
const NODES = 'T1a T2a P3a P3b P4a P4b C5a C5b C5c C6a C6b C7a'.split(' ');
const LINKS = `T1a-T2a C6b-C7a P3a=P3b P4a=P4b C5a=C5b C5a=C5c C5b=C5c C6a=C6b
  T1a>P3b T2a>P4a P3a>C5a P3b>C5b P4a>C5b P4a>C6a P4b>C6a P4b>C6b P4b>C7a`.split(/\s+/);
const ROLES = { '-': ['sibling', 'sibling'], '=': ['internal', 'internal'], '>': ['parent', 'child'] };
const PARENTS = { P3: ['T1'], P4: ['T2'], C5: ['P3', 'P4'], C6: ['P4'], C7: ['P4'] };
const DOMAINS = ['T1', 'T2', ...Object.keys(PARENTS)];

const hostOf = (name) => NODES.indexOf(name) + 1;
const domainOf = (name) => 64500 + Number(name[1]);

function configOf(lab, name) {
  const peers = LINKS.filter((link) => link.includes(name)).map((link) => {
    const ends = link.split(/[-=>]/);
    const other = 1 - ends.indexOf(name);
    return lab.peer(hostOf(ends[other]), ROLES[link[3]][other], { domain: domainOf(ends[other]) });
  });
  // Room for children from the start saves a round of hints at each level.
  const room = { T: 16_384, P: 4096 }[name[0]];
  return {
    domain: domainOf(name),
    peers,
    ...(name[0] === 'T' && { pools: ['239.192.0.0/14'] }),
    demand: [{ addresses: 256 }, ...(room ? [{ addresses: room, for: 'children' }] : [])],
    // A child's prefix ends with its parent's, so claim-lifetime must be several waiting periods per level.
    timers: { 'waiting-period': 3, 'claim-lifetime': '1h' },
  };
}

test("the RFC's Figure 1 converges as twelve real daemons", async () => {
  const lab = await Lab.open();
  const daemons = NODES.map((name) => lab.daemon(hostOf(name), configOf(lab, name)));
  // From the bottom up: nobody has space to claim from until the top runs.
  await Promise.all(daemons.slice(2).map((daemon) => daemon.start()));
  await Promise.all(daemons.slice(0, 2).map((daemon) => daemon.start()));

  const held = await eventually(async () => {
    const all = await Promise.all(daemons.map((daemon) => daemon.get('prefixes')));
    const byDomain = {};
    for (const [index, { managed, local, suspended, pending, unmet }] of all.entries()) {
      const name = NODES[index];
      expect({ name, suspended, pending, unmet }).toEqual({ name, suspended: [], pending: [], unmet: [] });
      const sets = { managed: parsed(managed), local: parsed(local) };
      expect(sets.local.map(sizeOf), name).toEqual([256]);
      byDomain[name.slice(0, 2)] ??= sets;
      expect(sets, name).toEqual(byDomain[name.slice(0, 2)]);
    }
    return byDomain;
  });

  expect(overlapping(DOMAINS.flatMap((domain) => held[domain].local))).toEqual([]);
  for (const level of 'TPC') {
    const domains = DOMAINS.filter((domain) => domain[0] === level);
    expect(overlapping(domains.flatMap((domain) => held[domain].managed))).toEqual([]);
  }
  for (const [child, parents] of Object.entries(PARENTS)) {
    const above = parents.flatMap((parent) => held[parent].managed);
    const outside = held[child].managed.filter((prefix) => !above.some((outer) => covers(outer, prefix)));
    expect(outside, child).toEqual([]);
  }
  const [ofP4] = (await daemons[hostOf('P4a') - 1].get('prefixes')).local;
  const { holder } = await daemons[hostOf('C7a') - 1].json('lookup', ofP4.prefix.split('/')[0]);
  expect(holder).toMatchObject({ prefix: ofP4.prefix, domain: domainOf('P4'), role: 'parent' });
  for (const daemon of daemons) {
    const { peers, clashes } = await daemon.get('status');
    expect([peers.established, clashes]).toEqual([peers.configured, 0]);
  }
});
