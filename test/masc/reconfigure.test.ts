import { describe, expect, it } from 'vitest';
import { DAY, HOUR, Lab, POOL, ROUND } from './lab.js';
import { disjoint, family, siblings, size, wants } from './topologies.js';

const reload = (node) => node.masc.reconfigure(node.settings);
const states = (node) => node.masc.peers().map(({ state }) => state);

describe('new settings', () => {
  it.each([
    [{}, false],
    [{ name: 'east', port: 1, passive: true, 'max-claims': 9, policy: { 'max-size': 4096 } }, false],
    [{ 'hold-time': 60 }, true],
    [{ node: '10.0.0.2' }, true],
  ])('a peer entry with %j restarts its session: %s', (keys, restarts) => {
    const { lab, parent, kids } = family([wants(256), wants(256)]);
    lab.start().run(2 * ROUND);
    const [held, changes] = [kids[0].local, kids.map((kid) => kid.saw('peer-state').length)];
    Object.assign(parent.config.peers[0], keys);
    expect(reload(parent)).toEqual(restarts ? [kids[0].address] : []);
    lab.run(HOUR);
    expect(kids.map((kid, index) => kid.saw('peer-state').length > changes[index])).toEqual([
      restarts,
      false,
    ]);
    expect([states(parent), kids[0].local]).toEqual([['established', 'established'], held]);
  });

  it('hear again what a lifted policy had dropped', () => {
    const { lab, a, b } = siblings({}, wants(256));
    a.config.peers[0].policy = { 'ignore-origins': [2] };
    lab.start().run(ROUND);
    expect(a.masc.claims()).toEqual([]);
    a.config.peers[0].policy = {};
    reload(a);
    lab.run(60);
    expect(a.masc.holders(b.sets.local[0])[0].domain).toBe(2);
  });

  it('give a first pool to a top-level domain, which keeps its sibling and heeds what that had claimed', () => {
    const { lab, a, b } = siblings({}, wants(256));
    delete a.config.pools;
    lab.start().run(ROUND);
    expect([states(a), a.managed, size(b)]).toEqual([['established'], [], 256]);
    a.config.pools = [POOL];
    expect(reload(a)).toEqual([]);
    expect(a.masc.holders(b.sets.local[0])[0].domain).toBe(2);
  });

  it('add a first child without giving it the space in use, and remove it again', () => {
    const lab = new Lab();
    const parent = lab.add(1, { pools: [POOL], ...wants(256) });
    lab.start().run(ROUND);
    const child = lab.add(2, wants(256));
    lab.link(parent, 'parent', child);
    child.start();
    reload(parent);
    lab.run(3 * ROUND);
    expect([parent.local, size(child), disjoint([parent, child])]).toEqual([['239.192.0.0/24'], 256, true]);
    parent.config.peers = [];
    reload(parent);
    lab.run(HOUR);
    expect([states(parent), states(child), size(child)]).toEqual([[], ['active'], 256]);
  });

  it('follow new demand and a new pool, and keep the old prefix until it expires', () => {
    const { lab, a, b } = siblings(wants(256), {});
    lab.start().run(ROUND);
    for (const node of [a, b]) node.config.pools = ['239.10.0.0/16'];
    a.config.demand = [{ addresses: 512 }];
    expect([reload(a), reload(b)]).toEqual([[], []]);
    lab.run(2 * ROUND);
    expect([a.active, a.local]).toEqual([['239.10.0.0/23'], ['239.10.0.0/23', '239.192.0.0/24']]);
    lab.run(31 * DAY);
    expect(a.local).toEqual(['239.10.0.0/23']);
  });
});

describe('steering a peer', () => {
  it('keeps a disabled peer down through reloads and clock steps, until it is enabled', () => {
    const { lab, a, b } = siblings();
    lab.start().run(60);
    a.masc.steerPeer(b.address, 'disable');
    a.config.peers[0]['hold-time'] = 90;
    reload(a);
    a.machine.skew = 3 * DAY;
    a.machine.skew = 0;
    lab.run(HOUR);
    expect(a.masc.peers()).toMatchObject([
      { state: 'idle', disabled: true, reason: 'sent: Cease (disabled by the operator)' },
    ]);
    a.masc.steerPeer(b.address, 'enable');
    lab.run(1);
    expect(states(a)).toEqual(['established']);
  });

  it('traces every kind of message, and stops when told', () => {
    const { lab, a, b } = siblings();
    lab.start().run(HOUR);
    a.masc.steerPeer(b.address, 'trace');
    a.masc.steerPeer(b.address, 'reset');
    lab.run(1);
    const lines = a.saw('trace').map(({ direction, text }) => `${direction} ${text}`);
    expect(lines.slice(0, 3)).toEqual([
      expect.stringMatching(/^sent NOTIFICATION 7\/0 closing/),
      'sent OPEN role sibling domain 1 node 10.0.0.1 parent 0 hold-time 0',
      'received OPEN role sibling domain 2 node 10.0.0.2 parent 0 hold-time 0',
    ]);
    expect(lines).toContainEqual(
      expect.stringMatching(/^received UPDATE NEW_CLAIM \S+\/24 role internal domain 2 /),
    );
    a.masc.steerPeer(b.address, 'untrace');
    lab.run(ROUND);
    expect(a.saw('trace')).toHaveLength(lines.length);
  });
});
