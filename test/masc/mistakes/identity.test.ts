import { describe, expect, it } from 'vitest';
import { DAY, HOUR, Lab, MINUTE, POOL, ROUND } from '../lab.js';
import { family, wants } from '../topologies.js';
import { kinds, line, serve, speakPlainly, stops, words } from './story.js';

/** A child with leases, and the copy of its config on another machine, not yet started. */
function copied(dialect = () => {}, keys = {}) {
  const { lab, parent, child } = family([wants(256)]);
  const copy = lab.add(child.config.domain, { ...wants(256), node: child.address, ...keys });
  lab.link(parent, 'parent', copy);
  dialect(lab, parent);
  parent.start();
  child.start();
  serve(child, { hasLeases: true });
  lab.run(3 * ROUND);
  const start = () => {
    copy.restart();
    serve(copy);
  };
  const couldLease = () => copy.local.length > 0 && !copy.masc.obstacle;
  return { lab, parent, child, copy, start, couldLease };
}

describe('a config is copied', () => {
  it.each([
    ['whole', {}],
    ['but for its node ID', { node: '10.7.7.7' }],
  ])('%s: the copy never leases', (_, keys) => {
    const { lab, child, copy, start, couldLease } = copied(undefined, keys);
    const held = child.local;
    start();
    expect(lab.time.runUntil(() => couldLease() || stops(child) !== undefined, 20 * DAY)).toBe(false);
    expect([child.local, kinds(child), kinds(copy)]).toEqual([
      held,
      ['duplicate-identity'],
      ['duplicate-identity'],
    ]);
    copy.crash();
    lab.run(DAY);
    expect(kinds(child)).toEqual([]);
  });

  it('the parent names both', () => {
    const { lab, parent, child, copy, start } = copied();
    start();
    lab.run(HOUR);
    expect(words(parent)).toContain(`${child.address} and ${copy.address}`);
  });

  it.each([0.1, HOUR])('the copy restarts %d s after it has learnt the prefix', (delay) => {
    const { lab, copy, start, couldLease } = copied();
    start();
    lab.until(() => copy.local.length > 0);
    lab.run(delay);
    start();
    expect(lab.time.runUntil(couldLease, 5 * DAY)).toBe(false);
  });

  it.each([
    ['the parent', 'parent'],
    ['the original', 'child'],
  ])('the copy restarts while %s is down for an hour', (_, who) => {
    const story = copied();
    story.start();
    story.lab.run(HOUR);
    story[who].crash();
    story.start();
    expect(story.lab.time.runUntil(story.couldLease, HOUR)).toBe(false);
  });

  it('the copy starts while the original is down for an hour', () => {
    const { lab, child, copy, start } = copied();
    child.crash();
    start();
    lab.run(HOUR);
    child.start();
    serve(child, { hasLeases: true });
    lab.run(15 * MINUTE);
    expect([stops(child), stops(copy)]).toEqual([undefined, 'new']);
  });

  it('under a plain parent, the copy is found out by the claims of the original', () => {
    const { lab, parent, child, copy, start } = copied(speakPlainly);
    start();
    lab.run(HOUR);
    expect(kinds(parent)).toEqual(['duplicate-identity']);
    expect(lab.time.runUntil(() => [child, copy].some((node) => kinds(node).length > 0), 30 * DAY)).toBe(
      true,
    );
  });
});

it('a node that lost its disk is no copy, and leases again soon', () => {
  const { lab, child } = copied();
  const held = child.local;
  child.crash(true);
  child.start();
  serve(child);
  lab.run(30 * MINUTE);
  expect([child.local, stops(child), kinds(child)]).toEqual([held, undefined, []]);
});

it.each(['shares', 'database'])('lease servers whose %s differ are named, until they agree', (key) => {
  const lab = new Lab();
  const [a, b] = [1, 1].map((domain) => lab.add(domain, { pools: [POOL], ...wants(256) }));
  lab.link(a, 'internal', b);
  lab.start();
  serve(a, { [key]: 1, hasLeases: true });
  serve(b, { [key]: 2 });
  lab.run(2 * ROUND);
  expect([kinds(a), kinds(b), stops(a), stops(b)]).toEqual([[key], [key], undefined, 'new']);
  b.restart();
  serve(b, { [key]: 1 });
  lab.run(30 * MINUTE);
  expect([kinds(a), kinds(b), stops(a), stops(b)]).toEqual([[], [], undefined, undefined]);
});

it('the copy of a top-level node is found out across two siblings', () => {
  const [lab, original, , last] = line(wants(256), {}, {});
  const copy = lab.add(1, { pools: [POOL], node: original.address, ...wants(256) });
  lab.link(last, 'sibling', copy);
  for (const node of lab.nodes.slice(0, 3)) node.start();
  serve(original, { hasLeases: true });
  lab.run(2 * ROUND);
  copy.start();
  serve(copy);
  expect(lab.time.runUntil(() => copy.local.length > 0 && !stops(copy), 5 * DAY)).toBe(false);
  expect([stops(original), kinds(original)]).toEqual([undefined, ['duplicate-identity']]);
});
