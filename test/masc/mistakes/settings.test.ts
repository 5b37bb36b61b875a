import { describe, expect, it } from 'vitest';
import { UpdateError } from '../../../src/masc/wire/errors.js';
import { encodeNotification } from '../../../src/masc/wire/notification.js';
import { ScriptedPeer } from '../claims/scripted.js';
import { DAY, HOUR, POOL, ROUND } from '../lab.js';
import { disjoint, family, size, wants } from '../topologies.js';
import { encodeClaims } from '../wire/fixtures.js';
import { DIALECTS, exactly, kinds, line, reload, states, words } from './story.js';

const EXTRA = '239.10.0.0/23';
const both = { pools: [POOL, EXTRA], ...wants(256, { within: EXTRA }) };

describe.each(DIALECTS)('%s', (_, dialect) => {
  it('a pool is added on A and C, but not yet on B between them', () => {
    const [lab, a, b, c] = line({}, {}, {});
    dialect(lab, b);
    lab.start().run(HOUR);
    for (const node of [a, c]) reload(node, both);
    lab.run(4 * ROUND);
    expect([size(a), size(c), disjoint([a, c])]).toEqual([256, 256, true]);
  });

  it('a new top-level node starts while its sibling is unreachable', () => {
    const [lab, old, fresh] = line(wants(256), wants(256));
    dialect(lab, old);
    lab.cut(old, fresh);
    old.start();
    lab.run(2 * ROUND);
    const held = old.local;
    fresh.start();
    lab.run(2 * ROUND);
    expect([size(fresh), kinds(fresh)]).toEqual([256, ['unheard']]);
    lab.heal(old, fresh);
    lab.run(DAY);
    expect([old.local, disjoint([old, fresh]), kinds(fresh)]).toEqual([held, true, []]);
  });

  it.each(['reload', 'restart'])("a parent's domain ID is changed, and its children %s", (how) => {
    const { lab, parent, kids } = family([wants(256), {}], {
      demand: [{ prefix: '239.192.0.0/23', for: 'children' }],
    });
    const [first, second] = kids;
    dialect(lab, parent);
    lab.start().run(3 * ROUND);
    const held = first.local;
    expect(held).toHaveLength(1);
    parent.crash(true);
    parent.restart({ domain: 2 });
    for (const kid of kids) {
      kid.config.peers[0].domain = 2;
      if (how === 'reload') reload(kid);
      else kid.restart();
    }
    reload(second, exactly(held[0]));
    expect(lab.time.runUntil(() => !disjoint(kids), 40 * DAY)).toBe(false);
    expect([first.local, kinds(first)]).toEqual([held, []]);
  });
});

describe('a plain peer that lacks a pool', () => {
  /** It refuses each claim as it comes. */
  function refusing() {
    const [lab, a] = line(both);
    const b = new ScriptedPeer(lab, a, 'sibling', 2);
    lab.start();
    b.connect(0);
    const run = (duration) => {
      const end = lab.now + duration;
      while (lab.time.runUntil(() => b.claims.length > 0, end - lab.now)) {
        const data = encodeClaims([b.claims.shift()]).subarray(4);
        b.write(
          encodeNotification({
            code: 3,
            subcode: UpdateError.NO_APPROPRIATE_PARENT_PREFIX,
            open: true,
            data,
          }),
        );
      }
    };
    return { lab, a, run };
  }

  it('has not heard the claims that it refuses, so they are not won until it has the pool', () => {
    const { lab, a, run } = refusing();
    run(4 * ROUND);
    expect([a.local, kinds(a)]).toEqual([[], ['pools']]);
    lab.run(10 * ROUND);
    expect([size(a), kinds(a)]).toEqual([256, []]);
  });

  it('is not forgotten in a restart just after its refusal', () => {
    const { lab, a, run } = refusing();
    run(HOUR);
    a.restart();
    lab.run(ROUND - 2 * HOUR);
    expect(a.local).toEqual([]);
  });
});

describe('a disagreement is named on both sides, until it is mended', () => {
  it.each([
    ['pools', { pools: [POOL, EXTRA] }, { pools: [POOL] }, EXTRA],
    [
      'waiting-period',
      { timers: { 'waiting-period': '24h', 'hold-time': 0 } },
      { timers: { 'hold-time': 0 } },
      'timers.waiting-period',
    ],
  ])('%s', (kind, wrong, right, advice) => {
    const [lab, a, b] = line({}, wrong);
    lab.start().run(HOUR);
    expect([kinds(a), kinds(b)]).toEqual([[kind], [kind]]);
    expect(words(a)).toContain(advice);
    reload(b, right);
    lab.run(HOUR);
    expect([kinds(a), kinds(b)]).toEqual([[], []]);
    expect([a.saw('problem').length, a.saw('problem-ended').length]).toEqual([1, 1]);
  });

  it('but a pool written in two halves is none', () => {
    const [lab, a] = line({}, { pools: ['239.192.0.0/15', '239.194.0.0/15'] });
    lab.start().run(HOUR);
    expect([states(a), kinds(a)]).toEqual([['established'], []]);
  });
});

it('a prefix whose parent was taken out of the config is named as undefended', () => {
  const { lab, child } = family([wants(256)]);
  lab.start().run(3 * ROUND);
  const { peers } = child.config;
  reload(child, { peers: [], demand: [] });
  expect(kinds(child)).toEqual(['undefended']);
  reload(child, { peers });
  expect(kinds(child)).toEqual([]);
});
