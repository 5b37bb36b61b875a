import { describe, expect, it } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { cast, claim, OFFERS, running, TOP, twoParents, wants, X, Y } from '../confirmation/cast.js';
import { DAY, HOUR, MINUTE, ROUND, texts } from '../lab.js';
import { heldBy, reload } from '../mistakes/story.js';
import { keep, keepFirst, lapsed, outlook } from './plant.js';

/** `c` holds X with a kept lease in it, under node `p` of a parent of two nodes. */
function holding() {
  const all = twoParents();
  claim(all.c, X);
  all.lab.run(HOUR);
  all.c.masc.unclaim(all.c.masc.status().demand[0]);
  keep(all.c, '239.192.8.1');
  return all;
}

function seek({ lab }, node, domain) {
  let answer = 'no answer';
  node.masc.seek(domain, (refusal) => {
    answer = refusal;
  });
  lab.run(1);
  return answer;
}

describe('forget', () => {
  it.each([
    ['holds', 1, { held: [X], lapsed: [] }],
    ['has let lapse', 35, { held: [], lapsed: [X] }],
  ])('frees what a dead domain %s, on every node, and it stays lost for that domain', (_, days, expected) => {
    const all = holding();
    const { lab, p, q, c, d } = all;
    c.crash();
    lab.run(days * DAY);
    expect(seek(all, q, 2)).toBeUndefined();
    const { held, lapsed: freed } = q.masc.forget(2, true);
    expect({ held: texts(held), lapsed: texts(freed) }).toEqual(expected);
    expect([...heldBy(p, 2), ...lapsed(p)]).toHaveLength(1);
    q.masc.forget(2);
    lab.run(1);
    p.restart();
    expect([p, q, d].flatMap((node) => [...heldBy(node, 2), ...lapsed(node)])).toEqual([]);
    c.start();
    lab.run(HOUR);
    expect([c.local, outlook(c, 'awaited'), outlook(c, 'abandoned')]).toEqual([[], [], [X]]);
    claim(d, X);
    lab.run(HOUR);
    expect([d.local, lab.errors]).toEqual([[X], []]);
  });

  it('reaches an arbiter that was down, and touches no later claim', () => {
    const { lab, p, q, c } = holding();
    c.crash();
    lab.run(HOUR);
    q.crash();
    p.masc.forget(2);
    lab.run(HOUR);
    q.start();
    lab.run(HOUR);
    expect(heldBy(q, 2)).toEqual([]);
    c.start();
    claim(c, Y);
    lab.run(HOUR);
    q.restart();
    lab.run(40 * DAY);
    expect([c.local, heldBy(q, 2)]).toEqual([[Y], [Y]]);
  });

  it('refuses a domain that is connected, here or to another arbiter', () => {
    const all = holding();
    expect(() => all.p.masc.forget(2)).toThrow('domain 2 is not gone');
    expect(seek(all, all.q, 2)).toMatch(/^domain 2 is not gone: peer .* has a session with node 10.0.0.1$/);
  });

  it('names the mistake in a domain that is not for this node to forget', () => {
    const { lab, p, c, d } = holding();
    c.crash();
    lab.run(HOUR);
    expect(() => p.masc.forget(1)).toThrow("this node's own domain");
    expect(() => p.masc.forget(99)).toThrow('domain 99 holds nothing here');
    expect(() => d.masc.forget(2)).toThrow('run the command on a node of that domain');
    p.machine.disk.isFull = true;
    expect(() => p.masc.forget(2)).toThrow('nothing was changed');
    expect(heldBy(p, 2)).toEqual([X]);
  });

  it('frees a top-level domain that has been taken out of the peers', () => {
    const { lab, a, b } = running({ a: [1, TOP], b: [2, TOP] }, ['a sibling b']);
    claim(b, X);
    lab.run(HOUR);
    b.crash();
    reload(a, { peers: [] });
    lab.run(35 * DAY);
    claim(a, X);
    lab.run(HOUR);
    expect(a.local).toEqual([]);
    a.masc.forget(2);
    lab.run(MINUTE);
    expect(a.local).toEqual([X]);
  });
});

describe('release', () => {
  it('with force frees the prefix of a child that is no longer a peer, on every node', () => {
    const { lab, p, q, c } = holding();
    c.crash();
    reload(p, { peers: p.config.peers.filter(({ domain }) => domain !== 2) });
    lab.run(HOUR);
    p.masc.release(parsePrefix(X), true);
    lab.run(HOUR);
    expect([heldBy(p, 2), heldBy(q, 2)]).toEqual([[], []]);
    lab.run(40 * DAY);
    expect([lapsed(p), lapsed(q)]).toEqual([[], []]);
  });

  it.each([1, 35])('two levels up, on day %d of an outage, ends the need', (day) => {
    const { lab, top, mid, site } = running({ top: [1, TOP], mid: [2], site: [3, wants(256)] }, [
      'top parent mid',
      'mid parent site',
    ]);
    const prefix = keepFirst(site);
    for (const node of [mid, site]) node.crash();
    site.config.demand = [];
    lab.run(day * DAY);
    expect(() => top.masc.release(parsePrefix(prefix))).toThrow('is in use: child domain 2');
    top.masc.release(parsePrefix(prefix), true);
    lab.run(40 * DAY);
    lab.start().run(DAY);
    expect([site.local, outlook(site, 'awaited'), outlook(site, 'abandoned')]).toEqual([[], [], [prefix]]);
    expect(lab.nodes.flatMap(lapsed)).toEqual([]);
  });

  it.each([0, 35])('by the holder, after %d days cut off, ends the need through a restart', (days) => {
    const { lab, p, c } = holding();
    lab.cut(p, c);
    lab.run(days * DAY);
    expect(() => c.masc.release(parsePrefix(X))).toThrow('it has leases');
    c.masc.release(parsePrefix(X), true);
    lab.run(MINUTE);
    c.restart();
    lab.heal(p, c);
    lab.run(70 * DAY);
    expect([c.local, outlook(c, 'abandoned'), lapsed(p)]).toEqual([[], [X], []]);
  });
});

it("a parent's exclusion ends the need for space that it would have to win back", () => {
  const { lab, p, c } = running({ p: [1, TOP], c: [2, wants(256)] }, ['p parent c']);
  const prefix = keepFirst(c);
  p.crash();
  lab.run(35 * DAY);
  p.config.exclude = [prefix];
  p.start();
  lab.run(HOUR);
  expect([outlook(c, 'awaited'), outlook(c, 'abandoned'), c.local.includes(prefix)]).toEqual([
    [],
    [prefix],
    false,
  ]);
});

describe('a fixed prefix that a quota has denied', () => {
  function denied(mode) {
    const all = cast({ p: [1, OFFERS], c: [2, { demand: [{ prefix: X }] }] }, [], mode);
    all.lab.link(all.p, 'parent', all.c, { policy: { 'hard-quota': 16 } });
    all.lab.start().run(20 * DAY);
    expect([all.c.local, all.c.saw('claim-denied').length > 1]).toEqual([[], true]);
    expect(all.c.saw('claim-denied').length).toBeLessThan(25);
    return all;
  }

  it.each([
    ['the parent is reloaded', () => {}, MINUTE],
    ['the child is reloaded', (c) => reload(c), MINUTE],
    ['the session is reset', (c, p) => c.masc.steerPeer(p.address, 'reset'), 10 * MINUTE],
  ])('is asked for again as soon as %s', (_, act, time) => {
    const { lab, p, c } = denied('confirmation');
    const before = c.saw('claim-sent').length;
    if (act.length === 0) reload(p, { peers: [{ ...p.config.peers[0], policy: {} }] });
    act(c, p);
    lab.run(time);
    expect(c.saw('claim-sent').length).toBeGreaterThan(before);
    expect(c.local).toEqual(act.length === 0 ? [X] : []);
  });

  it('is asked for again within a few waiting periods, with no news at all', () => {
    const { lab, c } = denied('waiting');
    const before = c.saw('claim-sent').length;
    lab.run(2 * ROUND);
    expect(c.saw('claim-sent').length).toBeGreaterThan(before);
  });
});
