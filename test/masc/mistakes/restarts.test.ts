import { describe, expect, it } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { ScriptedPeer, US } from '../claims/scripted.js';
import { DAY, HOUR, Lab, MINUTE, POOL, ROUND } from '../lab.js';
import { family } from '../topologies.js';
import { exactly, heldBy, kinds, line, reload, YEAR } from './story.js';

const PREFIX = '239.192.1.0/24';

function withHolder() {
  const { lab, parent, kids } = family([exactly(PREFIX), {}], {
    demand: [{ prefix: '239.192.0.0/20', for: 'children' }],
  });
  lab.start().run(3 * ROUND);
  expect(kids[0].local).toEqual([PREFIX]);
  return { lab, parent, holder: kids[0], other: kids[1] };
}

describe('a parent restarts while a child is offline', () => {
  it.each([
    ['cleanly', ({ parent }) => parent.masc.stop()],
    ['after a crash', () => {}],
    ['twice', ({ parent }) => parent.restart()],
    [
      'with its clock in 1970',
      ({ lab, parent }) => {
        parent.crash();
        parent.machine.skew = -lab.now;
        parent.start();
        lab.run(HOUR);
        parent.machine.skew = 0;
      },
    ],
  ])("%s, and does not give that child's prefix away", (_, before) => {
    const story = withHolder();
    const { lab, parent, holder, other } = story;
    lab.cut(parent, holder);
    before(story);
    parent.restart();
    other.crash(true);
    other.restart(exactly(PREFIX));
    lab.run(3 * ROUND);
    expect([heldBy(parent, 10), holder.local, other.local]).toEqual([[PREFIX], [PREFIX], []]);
  });

  it('and remembers a withdrawal, even when the child returns from a backup', () => {
    const { lab, parent, holder, other } = withHolder();
    const { snapshot, heard } = holder.machine.disk;
    const backup = { snapshot, heard: [...heard] };
    holder.masc.release(parsePrefix(PREFIX));
    lab.run(MINUTE);
    for (const kid of [holder, other]) kid.crash(true);
    parent.restart();
    expect(heldBy(parent, 10)).toEqual([]);
    Object.assign(holder.machine.disk, backup);
    holder.start();
    lab.run(HOUR);
    expect([heldBy(parent, 10), holder.local]).toEqual([[], []]);
  });
});

it('what was heard on a full disk is saved once there is room', () => {
  const [lab, a] = line({});
  const b = new ScriptedPeer(lab, a, 'sibling', 2);
  lab.start();
  b.connect(0);
  a.machine.disk.isFull = true;
  b.say('PREFIX_IN_USE', PREFIX);
  a.machine.disk.isFull = false;
  lab.run(HOUR);
  a.restart();
  expect(heldBy(a, 2)).toEqual([PREFIX]);
});

describe('a claim from the future keeps its addresses taken', () => {
  it.each([
    ['across a restart', ({ a }) => a.restart()],
    ['across two', ({ a }) => [a.restart(), a.restart()]],
    ['when the peer that brought it returns without it', ({ b }) => b.connect(0)],
  ])('%s', (_, then) => {
    const [lab, a] = line({});
    const b = new ScriptedPeer(lab, a, 'sibling', 2);
    lab.start();
    b.connect(0).say('PREFIX_IN_USE', PREFIX, {
      role: 'sibling',
      domain: 3,
      node: 99,
      timestamp: lab.now + YEAR,
    });
    expect(kinds(a)).toEqual(['peer-clock']);
    then({ a, b });
    reload(a, exactly(PREFIX));
    lab.run(2 * ROUND);
    expect(a.local).toEqual([]);
  });
});

it('on a full disk, a prefix withdrawn under one of two clashing parents is out of use at once', () => {
  const lab = new Lab();
  const node = lab.add(US);
  const [one, two] = [1, 2].map((domain) => new ScriptedPeer(lab, node, 'parent', domain));
  const inside = new ScriptedPeer(lab, node, 'internal', US);
  lab.start();
  for (const peer of [one, two])
    peer.connect(0).say('PREFIX_MANAGED', '239.192.0.0/16', { lifetime: 40 * DAY });
  inside.connect(1);
  for (const peer of [one, two])
    peer.say('PREFIX_IN_USE', PREFIX, { role: 'child', domain: US, node: inside.id });
  lab.run(HOUR);
  expect(node.local).toEqual([PREFIX]);
  node.machine.disk.isFull = true;
  inside.say('WITHDRAW', PREFIX);
  lab.run(5);
  expect(node.local).toEqual([]);
  node.machine.disk.isFull = false;
  lab.run(HOUR);
  node.restart();
  expect(node.local).toEqual([]);
});

it('a node remembers claims in a pool that it lacks, and stays out of them when it gains that pool', () => {
  const pools = [POOL, '239.10.0.0/24'];
  const [lab, a, b] = line({ pools, ...exactly(pools[1]) }, {});
  lab.start().run(2 * ROUND);
  lab.cut(a, b);
  b.restart({ pools, ...exactly(pools[1]) });
  lab.run(2 * ROUND);
  expect([a.local, b.local]).toEqual([[pools[1]], []]);
});

it('an idle node notices by itself that its disk has room again', () => {
  const [lab, node] = line({});
  node.machine.disk.isFull = true;
  lab.start().run(HOUR);
  expect([node.saw('storage-failed').length, node.machine.disk.snapshot]).toEqual([1, undefined]);
  node.machine.disk.isFull = false;
  lab.run(HOUR / 6);
  expect(node.machine.disk.snapshot).toBeDefined();
});
