import { describe, expect, it } from 'vitest';
import { covers, halves } from '../../../src/address/prefix.js';
import { parsePrefix } from '../../../src/address/text.js';
import { DAY, HOUR, MINUTE, POOL, ROUND } from '../lab.js';
import { reload, speakPlainly } from '../mistakes/story.js';
import {
  awaiting,
  cast,
  claim,
  family,
  OFFERS,
  pair,
  running,
  shared,
  TOP,
  twoParents,
  wants,
  X,
  Y,
} from './cast.js';

function expectHeld(lab, node, days) {
  for (let day = 0; day < days; day++) {
    lab.run(DAY);
    expect(node.local, `on day ${day}`).toEqual([X]);
  }
}

describe('while an arbiter is out of reach', () => {
  it.each([
    ['in a pool', () => pair(), 'a', 'a', 'b'],
    ['under a parent', () => twoParents(), 'c', 'p', 'q'],
  ])('held space %s outlives its lifetime, and only an expansion waits', (_, make, name, near, far) => {
    const { lab, [name]: node, [near]: one, [far]: other } = make();
    claim(node, X);
    lab.run(MINUTE);
    lab.cut(one, other);
    claim(node, '239.192.8.0/23');
    expectHeld(lab, node, 45);
    lab.heal(one, other);
    lab.run(10 * MINUTE);
    expect(node.local).toEqual(['239.192.8.0/23']);
  });

  it('the one that is silent is named', () => {
    const { lab, p, c } = family();
    lab.network.cut(p.address, c.address, 'silent');
    claim(c, X);
    lab.run(MINUTE);
    expect(awaiting(c)).toBe(`${p.address} has not answered`);
  });

  it('one that is silent further on is named once the hold timer fires', () => {
    const timers = { 'hold-time': '240s' };
    const { lab, p, q, c } = running({ p: [1, { ...OFFERS, timers }], q: [1, { ...TOP, timers }], c: [2] }, [
      'p internal q',
      'p parent c',
    ]);
    lab.network.cut(p.address, q.address, 'silent');
    claim(c, X);
    lab.run(MINUTE);
    expect(awaiting(c)).toBe(`${p.address} has not answered`);
    lab.run(4 * MINUTE);
    expect([c.local, awaiting(c)]).toEqual([
      [],
      `${q.address} of domain 1 cannot be reached from node ${p.address}`,
    ]);
  });

  it('a dead link holds a claim up until the node behind it is known to answer by another way', () => {
    const { lab, a, b, c } = cast({ a: [1, TOP], b: [2, TOP], c: [3, TOP] }, [
      'a sibling b',
      'b sibling c',
      'a sibling c',
    ]);
    lab.cut(a, c);
    lab.start().run(HOUR);
    claim(a, X);
    lab.run(2 * ROUND);
    expect(a.local).toEqual([]);
    expect(awaiting(a)).toContain(`${c.address} of domain 3 cannot be reached from this node`);
    lab.heal(a, c);
    lab.run(HOUR);
    expect(a.local).toEqual([X]);

    // The two have met, so each knows whose word to look for.
    lab.cut(a, c);
    claim(b, Y);
    lab.run(MINUTE);
    expect(b.local).toEqual([Y]);
  });

  it('taking it out of the config lets the rest go on', () => {
    const { lab, p, q, c } = twoParents();
    q.crash();
    claim(c, X);
    lab.run(5 * DAY);
    expect(c.local).toEqual([]);
    reload(p, { peers: p.config.peers.filter(({ address }) => address !== q.address) });
    lab.run(6 * MINUTE);
    expect(c.local).toEqual([X]);
  });
});

describe('an arbiter with a full disk', () => {
  it('confirms nothing, and is named', () => {
    const { lab, q, c } = twoParents();
    q.machine.disk.isFull = true;
    claim(c, X);
    lab.run(HOUR);
    expect([c.local, awaiting(c)]).toEqual([[], `node ${q.address} of domain 1 cannot save its state`]);
    q.machine.disk.isFull = false;
    lab.run(6 * MINUTE);
    expect(c.local).toEqual([X]);
  });

  it('leaves a renewal to another node of its domain', () => {
    const { lab, q, d } = twoParents();
    claim(d, X);
    lab.run(HOUR);
    q.machine.disk.isFull = true;
    expectHeld(lab, d, 40);
  });
});

describe('an arbiter that speaks only RFC 2909', () => {
  const withPlain = (mode) => {
    const all = cast(
      { a: [1, TOP], b: [2, TOP], plain: [3, { ...TOP, 'win-by': 'waiting' }] },
      ['a sibling b', 'b sibling plain'],
      mode,
    );
    speakPlainly(all.lab, all.plain);
    all.lab.start().run(HOUR);
    claim(all.a, X);
    all.lab.run(ROUND + HOUR);
    return all;
  };

  it('is named as the obstacle under confirmation', () => {
    const { lab, a, plain } = withPlain('confirmation');
    expect([a.local, lab.errors]).toEqual([[], []]);
    expect(awaiting(a)).toBe(`${plain.address} of domain 3 cannot confirm claims: it speaks only RFC 2909`);
  });

  it('is waited for under either', () => {
    const { lab, a } = withPlain('either');
    expect([a.local, lab.errors]).toEqual([[X], []]);
  });

  it('does not cost a child what it holds', () => {
    const { lab, p, c } = cast({ p: [1, OFFERS], c: [2] }, ['p parent c'], 'waiting');
    speakPlainly(lab, p);
    lab.start().run(ROUND);
    claim(c, X);
    lab.run(ROUND);
    reload(c, { 'win-by': 'confirmation' });
    expectHeld(lab, c, 40);
  });
});

describe('a parent that has lost its disk', () => {
  it('waits for a child that is away, and then knows its space', () => {
    const { lab, p, c, d } = family();
    claim(c, X);
    lab.run(MINUTE);
    lab.cut(p, c);
    p.crash(true);
    p.start();
    lab.run(1);
    for (const prefix of [X, Y]) claim(d, prefix);
    lab.run(HOUR);
    expect(d.local).not.toContain(X);
    lab.heal(p, c);
    lab.run(HOUR);
    expect([c.local, d.local]).toEqual([[X], [Y]]);
  });

  it.each(['waiting', 'either'])('is safe under %s if a child is away for only a day', (mode) => {
    const { lab, p, c, d } = family(mode);
    lab.run(ROUND);
    claim(c, X);
    lab.run(ROUND);
    expect(c.local).toEqual([X]);
    lab.cut(p, c);
    p.crash(true);
    p.start();
    claim(d, X);
    lab.run(DAY);
    expect(d.local).toEqual([]);
    lab.heal(p, c);
    lab.run(3 * ROUND);
    expect([c.local, d.local]).toEqual([[X], []]);
  });

  describe('and is alone at the top, with its only child away', () => {
    function blankRoot(mode, seed) {
      const all = running({ p: [1, OFFERS], c: [2] }, ['p parent c'], mode, seed);
      const { lab, p, c } = all;
      lab.run(ROUND);
      claim(c, X);
      lab.run(ROUND);
      lab.cut(p, c);
      p.crash(true);
      return all;
    }

    it('is safe for a day under waiting', () => {
      const { lab, p, c } = blankRoot('waiting');
      p.start();
      claim(p, X);
      lab.run(DAY);
      expect([c.local, p.local]).toEqual([[X], []]);
    });

    it.each(['either', 'confirmation'])(
      'under %s waits a moment, then claims at random in the upper half',
      (mode) => {
        const [, upper] = halves(parsePrefix(POOL));
        const places = [1, 2, 3].map((seed) => {
          const { lab, p, c } = blankRoot(mode, seed);
          Object.assign(p.config, wants(256));
          p.start();
          const before = p.saw('claim-sent').length;
          lab.run(2);
          expect(p.saw('claim-sent')).toHaveLength(before);
          lab.run(MINUTE);
          expect(p.sets.managed.map((prefix) => covers(upper, prefix))).toEqual([true]);
          // Nothing inside it is confirmed until the child has had two tries to connect.
          expect([p.local, awaiting(p)]).toEqual([
            [],
            `${c.address} of domain 2 cannot be reached from this node`,
          ]);
          lab.run(15 * MINUTE);
          expect(p.sets.local.map((prefix) => covers(upper, prefix))).toEqual([true]);
          expect(c.local).toEqual([X]);
          return p.local[0];
        });
        expect(new Set(places).size).toBe(3);
      },
    );

    it.each(['either', 'confirmation'])('under %s reports and heals an overlap as a clash', (mode) => {
      const { lab, p, c } = blankRoot(mode);
      p.start();
      claim(p, X);
      lab.run(DAY);
      expect(shared(p, c)).toEqual([X]);
      lab.heal(p, c);
      lab.run(HOUR);
      expect([...p.saw('clash'), ...c.saw('clash')]).not.toEqual([]);
      expect([c.local, shared(p, c)]).toEqual([[X], []]);
    });
  });

  it('is made up for by another node of its domain', () => {
    const { lab, p, q, c, d } = twoParents();
    claim(c, X);
    lab.run(ROUND);
    lab.cut(p, c);
    q.crash(true);
    q.start();
    claim(d, X);
    reload(d, wants(512));
    lab.run(HOUR);
    expect(d.local).not.toContain(X);
    expect(d.local).not.toEqual([]);
  });
});
