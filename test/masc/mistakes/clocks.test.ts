import { describe, expect, it } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { UpdateError } from '../../../src/masc/wire/errors.js';
import { encodeExtension, Standing } from '../../../src/masc/wire/extension.js';
import { encodeNotification } from '../../../src/masc/wire/notification.js';
import { ScriptedPeer } from '../claims/scripted.js';
import { DAY, HOUR, MINUTE, ROUND } from '../lab.js';
import { disjoint, family, size, wants } from '../topologies.js';
import { encodeClaims } from '../wire/fixtures.js';
import {
  DIALECTS,
  exactly,
  heldBy,
  kinds,
  line,
  reload,
  speakPlainly,
  states,
  stops,
  words,
  YEAR,
} from './story.js';

const SMALL = { pools: ['239.192.0.0/24'], ...wants(256) };
const HELD = ['239.192.0.0/24'];
/** A prefix that may have run out by a doubted clock is suspended, but still held. */
const holdsNothing = ({ sets }) => sets.local.length + sets.suspended.length === 0;

describe.each(DIALECTS)('%s', (_, dialect) => {
  it.each([-7 * DAY, -100 * DAY, 7 * DAY, YEAR])("a new sibling's clock is off by %d s", (skew) => {
    const [lab, holder, fresh] = line(SMALL, SMALL);
    dialect(lab, holder);
    holder.start();
    lab.run(2 * ROUND);
    fresh.machine.skew = skew;
    fresh.start();
    const isHarmed = () => fresh.local.length > 0 || holder.local.length === 0 || stops(holder) === 'all';
    expect(lab.time.runUntil(isHarmed, 10 * DAY), words(holder)).toBe(false);
    expect(words(fresh) + words(holder)).toContain('the time on');
    fresh.machine.skew = 0;
    lab.run(5 * DAY);
    expect([holder.local, fresh.local, kinds(holder), kinds(fresh)], words(fresh)).toEqual([
      HELD,
      [],
      [],
      [],
    ]);
  });

  it.each([false, true])(
    "a parent's clock is a year ahead as it first claims (restarted: %s)",
    (restarts) => {
      const { lab, parent, child } = family([wants(256)]);
      dialect(lab, parent);
      parent.machine.skew = YEAR;
      parent.start();
      lab.until(() => parent.pending.length > 0);
      child.start();
      lab.run(5 * MINUTE);
      if (restarts) parent.crash();
      parent.machine.skew = 0;
      parent.start();
      lab.run(4 * ROUND);
      expect([size(child), kinds(parent), kinds(child)]).toEqual([256, [], []]);
    },
  );

  it.each([
    ['gets space by a hint', {}, {}, 1024],
    ['stays within hard-quota', undefined, { policy: { 'hard-quota': 512 } }, 512],
  ])('a child is 15 minutes slow, with a waiting period of 10: it %s', (_, keys, entry, expected) => {
    const { lab, parent, child } = family([wants(1024)], keys, entry);
    for (const node of lab.nodes)
      Object.assign(node.config.timers, { 'waiting-period': '10m', 'initiate-claim-delay': '10s' });
    dialect(lab, parent);
    child.machine.skew = -15 * MINUTE;
    lab.start().run(8 * HOUR);
    expect(size(child)).toBe(expected);
  });

  it.each([YEAR, -7 * DAY, -56 * YEAR, 90 * YEAR])('a transit clock steps by %d s for 40 days', (skew) => {
    const [lab, a, b, c] = line(exactly('239.192.0.0/24'), exactly('239.192.1.0/24'), {});
    dialect(lab, b);
    lab.start().run(2 * ROUND);
    b.machine.skew = skew;
    reload(c, exactly('239.192.0.0/24'));
    const isHarmed = () => a.local.length === 0 || !disjoint([a, b, c]) || stops(a) === 'all';
    expect(lab.time.runUntil(isHarmed, 40 * DAY), `${words(a)} ${a.local} ${c.local}`).toBe(false);
    b.machine.skew = 0;
    lab.run(3 * ROUND);
    expect([b.local, ...lab.nodes.map(kinds)]).toEqual([['239.192.1.0/24'], [], [], []]);
  });

  it.each([YEAR, -7 * DAY, -56 * YEAR])('a holder boots with its clock off by %d s', (skew) => {
    const [lab, holder, other] = line(SMALL, { pools: SMALL.pools });
    dialect(lab, other);
    lab.start().run(2 * ROUND);
    holder.crash();
    holder.machine.skew = skew;
    holder.start();
    expect(stops(holder)).toBe('all');
    expect(lab.time.runUntil(() => holdsNothing(holder), 6 * HOUR)).toBe(false);
    // Only a greeting can deny that a year has passed.
    expect(holder.local).toEqual(skew > 0 && dialect === speakPlainly ? [] : HELD);
    holder.machine.skew = 0;
    lab.run(HOUR);
    expect([holder.local, heldBy(other, 1), stops(holder), kinds(other)]).toEqual([
      HELD,
      HELD,
      undefined,
      [],
    ]);
  });
});

it('a clock past 2106 claims nothing, survives a restart, and recovers when it is set', () => {
  const [lab, a, b] = line(wants(256), {});
  a.machine.skew = 90 * YEAR;
  lab.start().run(2 * ROUND);
  a.restart();
  lab.run(HOUR);
  expect([a.pending, a.local, stops(a), kinds(a)]).toEqual([[], [], 'all', ['clock']]);
  expect([stops(b), kinds(b)]).toEqual([undefined, ['peer-clock']]);
  a.crash();
  a.machine.skew = 0;
  a.start();
  lab.run(2 * ROUND);
  expect([size(a), kinds(a), kinds(b)]).toEqual([256, [], []]);
});

/** A holder whose one sibling greets it with `time`, and says that others agree. */
function told(time) {
  const [lab, holder] = line(SMALL);
  const sibling = Object.assign(new ScriptedPeer(lab, holder, 'sibling', 2), { isExtended: true });
  const internal = new ScriptedPeer(lab, holder, 'internal', 1);
  new ScriptedPeer(lab, holder, 'child', 3);
  lab.start();
  for (const peer of [sibling, internal]) peer.connect(0);
  lab.run(2 * ROUND);
  const greeting = { instance: 1, waitingPeriod: 2 * DAY, pools: HELD.map(parsePrefix) };
  sibling.write(encodeExtension({ kind: 'greeting', ...greeting, time, standing: Standing.WITNESSED }));
  return { lab, holder, internal };
}

it.each([0, 2 ** 32 - 1])('a peer that is sure of the impossible time %d is not believed', (time) => {
  const { lab, holder } = told(time);
  lab.run(HOUR);
  expect([holder.local, stops(holder), kinds(holder)]).toEqual([HELD, undefined, ['peer-clock']]);
});

it('a guess at the time stops before a timestamp overflows', () => {
  const { lab, internal } = told(2 ** 32 - 8 * DAY);
  for (let day = 0; day < 10; day++) {
    lab.run(DAY);
    expect(internal.connect(0).claims.filter(({ timestamp }) => timestamp > 2 ** 32 - 7 * DAY)).toEqual([]);
  }
});

it('a clock that jumps a year ahead during a short outage frees nothing', () => {
  const [lab, holder, other] = line(SMALL, { pools: SMALL.pools });
  lab.start().run(2 * ROUND);
  lab.cut(holder, other);
  lab.run(HOUR);
  holder.machine.skew = YEAR;
  expect(lab.time.runUntil(() => holdsNothing(holder), 3 * HOUR)).toBe(false);
  expect(holder.local).toEqual([]);
  lab.heal(holder, other);
  lab.run(HOUR);
  expect(holder.local).toEqual(HELD);
});

it('a wrong clock is still doubted after a restart out of reach of the peer that showed it', () => {
  const [lab, holder, fresh] = line(SMALL, SMALL);
  holder.start();
  lab.run(2 * ROUND);
  fresh.machine.skew = YEAR;
  fresh.start();
  lab.run(HOUR);
  expect(stops(fresh)).toBe('all');
  lab.cut(holder, fresh);
  fresh.restart();
  lab.run(HOUR);
  expect(stops(fresh)).toBe('all');
});

it('a node that was off for a week goes on as soon as a peer agrees', () => {
  const [lab, a] = line(wants(256), {});
  lab.start().run(2 * ROUND);
  a.crash();
  lab.run(7 * DAY);
  a.start();
  lab.until(() => states(a)[0] === 'established');
  lab.run(2);
  expect([size(a), stops(a)]).toEqual([256, undefined]);
});

it("a plain peer's refusal of a timestamp is named, until that session ends", () => {
  const [lab, a] = line(wants(256));
  const b = new ScriptedPeer(lab, a, 'sibling', 2);
  lab.start();
  b.connect(0);
  lab.until(() => b.claims.length > 0);
  const data = encodeClaims(b.claims).subarray(4);
  b.write(encodeNotification({ code: 3, subcode: UpdateError.CLAIM_TIMESTAMP_TOO_NEW, open: true, data }));
  lab.run(5);
  expect([a.saw('claim-dropped').length, kinds(a)]).toEqual([1, ['refused']]);
  b.connect(0);
  expect(kinds(a)).toEqual([]);
});
