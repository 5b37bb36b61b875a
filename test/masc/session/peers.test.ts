import { describe, expect, it } from 'vitest';
import { Role } from '../../../src/masc/wire/claim.js';
import { KEEPALIVE } from '../../../src/masc/wire/message.js';
import { DAY } from '../../../src/time/duration.js';
import { peer, World } from './world.js';

describe('§10.1', () => {
  it('passes through every state, each with a reason', () => {
    const world = new World();
    const node = world.node(1, [peer(2, Role.PARENT)]);
    world.time.run(1);
    expect(node.status().lastError.text).toBe('connection refused');
    const passive = world.node(2, [peer(1, Role.CHILD, { passive: true })]);
    world.time.run(30);
    node.peers.stop();
    world.time.run(1);
    expect(node.states().join(' ')).toBe('connect active connect opensent openconfirm established idle');
    expect(passive.states().join(' ')).toBe('active opensent openconfirm established active');
    expect(node.events.filter((event) => !(event.reason ?? event.text))).toEqual([]);
    expect(passive.status().reason).toBe('received: Cease');
    world.time.run(DAY);
    expect(node.status()).toMatchObject({ state: 'idle', sent: { open: 1 }, retryIn: undefined });
  });

  it('closes on a stranger without a byte', () => {
    const world = new World();
    world.scripted();
    expect(world.call('9')).toMatchObject({ closed: true, messages: [] });
  });

  it.each([
    [240, 3, 3, 600],
    [90, 240, 90, 21],
    [0, 240, 0, 1],
  ])('hold times %i and %i give %i', (first, second, holdTime, keepalive) => {
    const world = new World();
    const nodes = world.pair({ holdTime: first, passive: true }, { holdTime: second });
    world.time.run(599.3);
    for (const node of nodes) {
      expect(node.status()).toMatchObject({ sessions: [{ holdTime }], sent: { open: 1, keepalive } });
    }
  });

  it('does not let the wall clock move a hold timer', () => {
    const world = new World();
    const [node] = world.pair({ holdTime: 3 });
    node.clock.skew = DAY;
    world.time.run(10);
    world.network.cut('1', '2', 'silent');
    world.time.run(1.9);
    expect(node.status().state).toBe('established');
    world.time.run(1.2);
    expect(node.status()).toMatchObject({ state: 'idle', reason: 'sent: hold timer expired' });
  });

  it.each([3, 0])('drops a peer that sends OPEN with hold time %i, then nothing', (holdTime) => {
    const world = new World();
    const { node, remote, open } = world.scripted();
    remote.send(open({ holdTime }));
    world.time.run(holdTime || 240);
    expect(remote.notices()).toMatchObject([{ code: 4, open: false }]);
    expect(world.call()).toMatchObject({ closed: true, messages: [] });
    world.time.run(60);
    world.call().send(open(), KEEPALIVE);
    expect(node.status().state).toBe('established');
  });

  it('doubles the back-off up to a day, until a session lasts', () => {
    const world = new World();
    const { node, open } = world.scripted();
    const backOff = (lasting) => {
      const remote = world.call();
      remote.send(open(), KEEPALIVE);
      world.time.run(lasting);
      remote.send(open());
      const wait = Math.round(node.status().retryIn);
      world.time.run(wait);
      return wait;
    };
    const waits = Array.from({ length: 13 }, () => backOff(0));
    expect(waits).toEqual([60, 120, 240, 480, 960, 1920, 3840, 7680, 15360, 30720, 61440, DAY, DAY]);
    expect(backOff(61)).toBe(60);
  });

  it('takes a peer straight back after a crash', () => {
    const world = new World();
    const [node, crashed] = world.pair();
    crashed.clock.halt();
    world.network.detach('2');
    world.time.run(0.1);
    expect(node.sessions.size).toBe(0);
    world.node(2, [peer(1, Role.CHILD)]);
    world.time.run(0.1);
    expect(node.sessions.size).toBe(1);
  });

  it('bounds idle connections, and still lets the peer in', () => {
    const world = new World();
    const { node, open } = world.scripted();
    const calls = Array.from({ length: 50 }, () => world.call());
    expect(calls.filter((call) => !call.closed)).toHaveLength(4);
    calls.at(-1).send(open(), KEEPALIVE);
    expect(node.sessions.size).toBe(1);
  });
});

describe('§8.8', () => {
  it.each([
    [1, 2, 240],
    [2, 1, 240],
    [1, 2, 0],
    [2, 1, 0],
  ])('nodes %i and %i with hold time %i keep one session, whenever they dial', (a, b, holdTime) => {
    for (const role of [Role.SIBLING, Role.INTERNAL]) {
      for (let lag = 0; lag < 0.05; lag += 0.0025) {
        const world = new World();
        const start = (id, other) =>
          world.node(id, [peer(other, role, { holdTime, domain: 7 })], { domain: 7 });
        const first = start(a, b);
        world.time.run(lag);
        const nodes = [first, start(b, a)];
        world.time.run(2);
        const sessions = nodes.map((node) => node.session());
        expect(sessions[0].dialled).toBe(!sessions[1].dialled);
        if (lag === 0) expect(sessions[0].dialled).toBe(a > b);
        world.time.run(1000);
        for (const [index, node] of nodes.entries()) {
          expect([node.sessions.size, node.sessions.has(sessions[index])]).toEqual([1, true]);
          expect(node.states()).not.toContain('idle');
        }
      }
    }
  });

  it('ends with one session, soon, when the two connections overtake each other', () => {
    for (let seed = 0; seed < 300; seed++) {
      const world = new World(seed);
      const nodes = [world.node(1, [peer(2, Role.PARENT)]), world.node(2, [peer(1, Role.CHILD)])];
      while (world.time.now < 0.5) {
        world.network.setDelay('1', '2', world.random() ** 3 / 5);
        world.time.run(0.002);
      }
      world.time.run(3);
      for (const node of nodes) {
        expect([node.sessions.size, node.states().includes('idle')], `seed ${seed}`).toEqual([1, false]);
      }
    }
  });

  it('keeps an established session, and probes it when no hold timer would', () => {
    const world = new World();
    const { node, remote, open, establish } = world.scripted({ holdTime: 0 });
    establish();
    world.time.run(10);
    const second = world.call();
    second.send(open());
    expect(second.notices()).toMatchObject([{ code: 7 }]);
    expect([remote.types(), remote.closed, node.sessions.size]).toEqual([[1, 4, 4], false, 1]);
  });
});

describe('siblings (§4.4)', () => {
  const parentsOf = (node) => [...node.sessions].map((session) => session.parent).sort();

  it.each([
    { ours: [5, 6], theirs: [6, 5], common: [5, 6] },
    { ours: [4, 5, 6], theirs: [5, 6, 7], common: [5, 6] },
    { ours: [4, 5], theirs: [5], common: [5] },
  ])('with parents $ours and $theirs have sessions for $common', ({ ours, theirs, common }) => {
    const world = new World();
    const nodes = [
      world.node(1, [peer(2, Role.SIBLING)], { parents: ours }),
      world.node(2, [peer(1, Role.SIBLING)], { parents: theirs }),
    ];
    for (const wait of [1, 3600]) {
      world.time.run(wait);
      expect(nodes.map(parentsOf)).toEqual([common, common]);
    }
    expect(nodes[0].calls).toEqual([]);
  });

  it("hold their OPEN back until they have read the caller's", () => {
    const { remote, open, establish } = new World().scripted({ role: Role.SIBLING, parents: [5, 6] });
    expect(remote.messages).toEqual([]);
    establish({ parent: 6 });
    expect(remote.messages).toEqual([open({ domain: 101, node: 1, parent: 6, isExtended: true }), KEEPALIVE]);
  });

  it.each([true, false])('wait for their parents without a back-off (other side passive: %s)', (passive) => {
    const world = new World();
    const late = world.node(1, [peer(2, Role.SIBLING)], { parents: [] });
    const other = world.node(2, [peer(1, Role.SIBLING, { passive })], { parents: [5] });
    world.time.run(600);
    expect(late.status().sent.open).toBe(0);
    late.parents = [5];
    world.time.run(31);
    expect(parentsOf(late)).toEqual([5]);
    expect([...late.states(), ...other.states()]).not.toContain('idle');
  });
});

describe('§12.1', () => {
  it.each([
    ['answers', (world) => world.node(3, [peer(1, Role.PARENT, { passive: true })]), 0.03, 0.05],
    ['refuses', () => {}, 0.015, 0.03],
    ['is silent', (world) => world.network.cut('1', '3', 'silent'), 2.9, 3.1],
  ])('dials a child after a parent that %s', (_, arrange, earliest, latest) => {
    const world = new World();
    arrange(world);
    const node = world.node(1, [peer(2, Role.PARENT), peer(3, Role.CHILD)]);
    world.time.runUntil(() => node.status(0).state === 'connect', 60);
    expect(world.time.now).toBeGreaterThan(earliest);
    expect(world.time.now).toBeLessThan(latest);
  });
});
