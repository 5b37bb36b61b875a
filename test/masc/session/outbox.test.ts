import { describe, expect, it } from 'vitest';
import { Role } from '../../../src/masc/wire/claim.js';
import { KEEPALIVE } from '../../../src/masc/wire/message.js';
import { encodeOpen } from '../../../src/masc/wire/open.js';
import { CLAIM, encodeClaims } from '../wire/fixtures.js';
import { peer, World } from './world.js';

/** Node 1 with a healthy child 3, and a child 2 that sends keepalives but reads only when told to. */
function withFullLink() {
  const world = new World();
  const node = world.node(1, [peer(2, Role.PARENT, { passive: true }), peer(3, Role.PARENT)]);
  const link = { octets: 0, close() {} };
  link.write = (bytes) => {
    link.octets += bytes.length;
    return false;
  };
  const handler = node.peers.accept('2', link);
  handler.received(encodeOpen({ role: Role.CHILD, holdTime: 3, domain: 102, node: 2, parent: 101 }));
  const tick = () => {
    handler.received(KEEPALIVE);
    world.time.run(1);
  };
  world.node(3, [peer(1, Role.CHILD)]);
  tick();
  handler.drained();
  return { node, link, handler, tick, session: node.session() };
}

describe('output', () => {
  it('keeps 100,000 claims in order and the session up, with a 3 s hold time on a slow path', () => {
    const world = new World();
    const [sender, receiver] = world.pair({ holdTime: 3 });
    world.network.setDelay('1', '2', 1);
    const claims = Array.from({ length: 100_000 }, (_, timestamp) => ({ ...CLAIM, timestamp }));
    sender.session().sendClaims(claims.slice(0, 50_000));
    sender.session().send(encodeClaims(claims.slice(50_000)));
    world.time.run(5);
    expect(receiver.claims.length).toBeLessThan(50_000);
    world.time.run(60);
    expect(receiver.claims.length).toBe(100_000);
    expect(receiver.claims.every((claim, index) => claim.timestamp === index)).toBe(true);
    expect([...sender.calls, ...receiver.calls]).not.toContain('closed');
    expect(sender.status().sent.update).toBe(receiver.status().received.update);
  });

  it('bears a slow reader of a million claims, and sends keepalives in between', () => {
    const { node, link, handler, tick, session } = withFullLink();
    session.sendClaims(Array(1_000_000).fill(CLAIM));
    for (let second = 0; second < 1200; second++) {
      if (second % 2 === 0) handler.drained();
      tick();
    }
    expect(link.octets).toBeGreaterThan(36_000_000);
    expect(node.status().state).toBe('established');
    expect(node.status().sent.keepalive).toBeGreaterThan(550);
  });

  it('closes on a peer that never reads, and on no other', () => {
    const { node, link, tick, session } = withFullLink();
    session.sendClaims(Array(100_000).fill(CLAIM));
    for (let second = 0; second < 31; second++) tick();
    // One slice went out before the link said that it was full.
    expect(link.octets).toBeLessThan(66_000);
    expect(node.status()).toMatchObject({ state: 'idle', reason: expect.stringContaining('read nothing') });
    expect(node.status(1).state).toBe('established');
  });

  it('bounds the backlog, and never calls the listener from within send', () => {
    const { node, tick, session } = withFullLink();
    const batch = encodeClaims(Array(30_000).fill(CLAIM));
    for (let count = 0; count < 70; count++) session.send(batch);
    expect(node.calls).toEqual([]);
    tick();
    expect([node.calls, node.status().reason]).toEqual([['closed'], expect.stringContaining('64 MiB')]);
  });

  it('reads no further once dismissed, sends Cease and backs off', () => {
    const { node, remote, establish } = new World().scripted();
    establish();
    node.onClaim = (session) => session.dismiss('too many claims');
    remote.send(encodeClaims([CLAIM, CLAIM]));
    expect([node.claims.length, node.calls]).toEqual([1, ['flush', 'closed']]);
    expect(remote.notices()).toMatchObject([{ code: 7 }]);
    expect(node.status()).toMatchObject({ state: 'idle', reason: 'sent: Cease (too many claims)' });
  });
});
