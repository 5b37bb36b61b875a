import { describe, expect, it, vi } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { encodeExtension, Standing } from '../../../src/masc/wire/extension.js';
import { ScriptedPeer } from '../claims/scripted.js';
import { DAY, HOUR, MINUTE, POOL, ROUND } from '../lab.js';
import { family, size, wants } from '../topologies.js';
import { kinds, line, reload, speakPlainly, stops, words, YEAR } from './story.js';

const MODES = ['confirmation', 'either', 'waiting'];
const doubted = (...nodes) => nodes.map((node) => node.masc.clock.doubt !== undefined);

/** A parent and children that all hold space. */
function plant(children, mode = 'confirmation') {
  const all = family(Array.from({ length: children }, () => wants(256)));
  for (const node of all.lab.nodes) node.config['win-by'] = mode;
  all.lab.start().run(3 * ROUND);
  return all;
}

/** A top-level node with scripted siblings, which greet it with a clock that is `ahead` of the true time. */
function greeted(count) {
  const [lab, node] = line({ 'win-by': 'confirmation' });
  const peers = Array.from({ length: count }, (_, index) =>
    Object.assign(new ScriptedPeer(lab, node, 'sibling', 2 + index), { isExtended: true }),
  );
  lab.start();
  const greet = (index, standing, ahead = 0) => {
    const rest = { instance: 1 + index, waitingPeriod: 2 * DAY, pools: [parsePrefix(POOL)] };
    peers[index].connect(0);
    peers[index].write(encodeExtension({ kind: 'greeting', ...rest, time: lab.now + ahead, standing }));
    lab.run(5);
  };
  return { lab, node, greet };
}

/** The earliest and the latest time that the node allows for, in whole days from the true time. */
function bounds(lab, { masc: { clock } }) {
  return [0, clock.uncertainty].map((more) => Math.round((clock.wall() + more - lab.now) / DAY) + 0);
}

/** How often the node begins or ends a doubt in that time. */
function changesOfMind(lab, node, time) {
  let [changes, [before]] = [0, doubted(node)];
  lab.time.runUntil(() => {
    const [now] = doubted(node);
    if (now !== before) changes++;
    before = now;
    return changes > 9;
  }, time);
  return changes;
}

describe.each(MODES)('under %s', (mode) => {
  it('a parent and a child that start again after 35 days off trust their clocks, and hold space again', () => {
    const { lab, parent, child } = plant(1, mode);
    for (const node of lab.nodes) node.crash();
    lab.run(35 * DAY);
    parent.start();
    lab.run(HOUR);
    expect(doubted(parent)).toEqual([true]);
    child.start();
    lab.run(MINUTE);
    expect(doubted(parent, child)).toEqual([false, false]);
    lab.run(4 * ROUND);
    expect([size(child), stops(parent), stops(child)]).toEqual([256, undefined, undefined]);
  });

  it('a parent that is paused for two days, while three children switch off, goes by the fourth', () => {
    const { lab, parent, kids, child } = plant(4, mode);
    const held = child.local;
    parent.machine.pause();
    for (const kid of kids.slice(1)) kid.crash();
    lab.run(2 * DAY);
    parent.machine.resume();
    lab.run(15 * MINUTE);
    expect([doubted(parent, child), words(parent)]).toEqual([[false, false], '']);
    expect(lab.time.runUntil(() => `${child.local}` !== `${held}`, 40 * DAY)).toBe(false);
  });

  it('a plant that is paused for 79 days settles, though some of it never resumes', () => {
    const { lab, parent, kids, child } = plant(4, mode);
    // On a slow link, the clock is judged again before a session that was restarted is back.
    lab.network.setDelay(parent.machine.address, child.machine.address, 0.3);
    for (const node of lab.nodes) node.machine.pause();
    lab.run(79 * DAY);
    for (const node of [parent, child]) node.machine.resume();
    expect(changesOfMind(lab, parent, HOUR)).toBe(1);
    for (const kid of kids.slice(1)) kid.machine.resume();
    lab.run(HOUR);
    expect(doubted(...lab.nodes)).not.toContain(true);
  });

  it.each([2 * DAY, -2 * DAY])('clocks that are all set by %d s trust each other', (skew) => {
    const { lab, parent, child } = plant(1, mode);
    parent.machine.skew = skew;
    lab.run(HOUR);
    expect(doubted(parent, child)).toEqual([true, false]);
    child.machine.skew = skew;
    lab.run(15 * MINUTE);
    expect(doubted(parent, child)).toEqual([false, false]);
  });
});

it('short pauses that add up leave no doubt, though the sessions outlive them', () => {
  const { lab, parent } = plant(2);
  for (let pause = 0; pause < 3; pause++) {
    parent.machine.pause();
    lab.run(10 * HOUR);
    parent.machine.resume();
    lab.run(HOUR);
  }
  expect(lab.nodes.map(words)).toEqual(['', '', '']);
});

it('a greeting that a silent link held back for days leaves no doubt', () => {
  const { lab, parent, child } = plant(1);
  const ends = [parent.machine.address, child.machine.address];
  lab.network.cut(...ends, 'silent');
  reload(child);
  lab.run(3 * DAY);
  lab.network.heal(...ends);
  lab.run(MINUTE);
  expect(lab.nodes.map(words)).toEqual(['', '']);
});

describe('a peer that greets as WRONG, as any release does while in doubt,', () => {
  it('ends a doubt if it agrees, and is then greeted with a standing that can end its own', () => {
    const { node, greet } = greeted(1);
    node.machine.skew = 35 * DAY;
    greet(0, Standing.WRONG, 0);
    expect(doubted(node)).toEqual([true]);
    greet(0, Standing.WRONG, 35 * DAY);
    expect(doubted(node)).toEqual([false]);
    expect(node.masc.clock.standing).not.toBe(Standing.WRONG);
  });

  it('does not end the doubt of a clock that is outvoted', () => {
    const { node, greet } = greeted(4);
    node.machine.skew = 35 * DAY;
    for (const index of [0, 1, 2]) greet(index, Standing.WITNESSED);
    greet(3, Standing.WRONG, 35 * DAY);
    expect(words(node)).toContain('ahead of those of most peers');
  });

  it('does not end a doubt about an impossible time', () => {
    const { node, greet } = greeted(1);
    node.machine.skew = -10 * YEAR;
    greet(0, Standing.WRONG, -10 * YEAR);
    expect(words(node)).toContain('before 2026');
  });
});

it('peers that have long gone do not outvote one that is connected', () => {
  const { lab, node, greet } = greeted(4);
  for (const index of [0, 1, 2]) greet(index, Standing.WITNESSED, YEAR);
  for (const { address } of node.config.peers.slice(0, 3)) node.masc.steerPeer(address, 'reset');
  lab.run(10 * DAY);
  expect(doubted(node)).toEqual([true]);
  greet(3, Standing.UNTESTED);
  expect(doubted(node)).toEqual([false]);
});

it.each(['before', 'after'])(
  'a greeting that waited through a pause, and is read %s the step is told, is renewed',
  (when) => {
    const { lab, parent, child } = plant(1);
    parent.machine.pause();
    // A reload makes the child greet.
    reload(child);
    lab.run(2 * DAY);
    const { masc } = parent;
    const tell = vi.spyOn(masc, 'clockStepped').mockImplementationOnce(() => {});
    parent.machine.resume();
    if (when === 'before') lab.run(0.1);
    tell.mockRestore();
    masc.clockStepped();
    lab.run(15 * MINUTE);
    expect(lab.nodes.map(words)).toEqual(['', '']);
  },
);

it("a plain peer's claim from the future is not held against the clock for ever", () => {
  const [lab, node, plain] = line({}, wants(256));
  speakPlainly(lab, node);
  plain.machine.skew = YEAR;
  plain.start();
  lab.run(2 * ROUND);
  node.start();
  lab.run(HOUR);
  expect(doubted(node)).toEqual([true]);
  plain.machine.freeze();
  lab.run(31 * DAY);
  expect(doubted(node)).toEqual([false]);
});

describe('trust clock', () => {
  it('ends the doubt of a node that nobody can vouch for, through a restart too', () => {
    const { lab, parent } = plant(1);
    for (const node of lab.nodes) node.crash();
    lab.run(35 * DAY);
    parent.start();
    lab.run(10 * DAY);
    expect(words(parent)).toContain('mascctl trust clock');
    expect([parent.masc.trustClock(), parent.masc.trustClock(), stops(parent)]).toEqual([
      true,
      false,
      undefined,
    ]);
    lab.run(HOUR);
    // Expired claims were kept while no peer had seen the clock.
    expect(parent.masc.status().cachedClaims).toBe(parent.masc.claims().length);
    parent.restart();
    expect(doubted(parent)).toEqual([false]);
  });

  it('overrules a majority in later sessions too, until the clock jumps', () => {
    const { lab, node, greet } = greeted(2);
    for (const index of [0, 1]) greet(index, Standing.WITNESSED, YEAR);
    expect(node.masc.trustClock()).toBe(true);
    for (const index of [0, 1]) greet(index, Standing.WITNESSED, YEAR);
    expect([kinds(node), bounds(lab, node)]).toEqual([['peer-clock'], [0, 0]]);
    node.machine.skew = -7 * DAY;
    expect(words(node)).toContain('behind those of most peers');
  });

  it('is refused at an impossible time, for which the problem does not advise it', () => {
    const { node } = greeted(1);
    node.machine.skew = -10 * YEAR;
    expect(() => node.masc.trustClock()).toThrow('before 2026; set the time');
    expect(doubted(node)).toEqual([true]);
    expect(words(node)).not.toContain('trust clock');
  });
});

describe('the earliest and the latest time', () => {
  it('span a jump, until a peer that is sure of its time denies it', () => {
    const { lab, node, greet } = greeted(1);
    greet(0, Standing.WITNESSED);
    node.machine.skew = YEAR;
    expect(bounds(lab, node)).toEqual([0, 365]);
    lab.run(HOUR);
    greet(0, Standing.WITNESSED);
    expect([doubted(node), bounds(lab, node)]).toEqual([[true], [0, 0]]);
  });

  it('leave out a peer for which less speaks than for another', () => {
    const { lab, node, greet } = greeted(2);
    node.machine.skew = -7 * DAY;
    greet(0, Standing.WITNESSED);
    greet(1, Standing.UNTESTED, YEAR);
    expect([doubted(node), bounds(lab, node)]).toEqual([[true], [0, 0]]);
  });

  it('include a steady clock that a peer once agreed with, though others say that it is later', () => {
    const { lab, node, greet } = greeted(2);
    greet(0, Standing.WITNESSED);
    for (const index of [0, 1]) greet(index, Standing.WITNESSED, YEAR);
    expect([doubted(node), bounds(lab, node)]).toEqual([[true], [0, 365]]);
  });
});
