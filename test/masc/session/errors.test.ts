import { describe, expect, it } from 'vitest';
import { Role } from '../../../src/masc/wire/claim.js';
import { KEEPALIVE } from '../../../src/masc/wire/message.js';
import { ATTRIBUTE, CLAIM, encodeClaims, hex, update } from '../wire/fixtures.js';
import { World } from './world.js';

function expectClosed({ node, remote }, code, subcode, data = hex('')) {
  expect(remote.notices()).toEqual([{ code, subcode, open: false, data }]);
  expect(remote.closed).toBe(true);
  expect(node.status()).toMatchObject({ state: 'idle', lastError: { text: node.status().reason } });
}

function established() {
  const scene = new World().scripted();
  scene.establish();
  return scene;
}

describe('§8.1', () => {
  it.each(['00030400', '10010200', '00050400 00', '00080100 01050000', '00080200 00000000', '00050300 07'])(
    '%s has a bad length',
    (bytes) => {
      const scene = established();
      scene.remote.send(hex(bytes), KEEPALIVE);
      expectClosed(scene, 1, 1, hex(bytes));
    },
  );

  it('an unknown type leaves the session open', () => {
    const { node, remote } = established();
    remote.send(hex('00050900 ab'), update(ATTRIBUTE));
    expect(remote.notices()).toEqual([{ code: 1, subcode: 2, open: true, data: hex('00050900 ab') }]);
    expect(node.claims).toEqual([CLAIM]);
  });
});

describe('§8.2', () => {
  const internal = { role: Role.INTERNAL, domain: 101 };
  it.each([
    ['another domain', {}, { domain: 7 }, 2],
    ['another node', { node: 9 }, {}, 3],
    ['our own node ID', {}, { node: 1 }, 3],
    ['hold time 1', {}, { holdTime: 1 }, 6],
    ['hold time 2', {}, { holdTime: 2 }, 6],
    ['a top-level internal peer', { ...internal, parents: [5, 6] }, { domain: 101 }, 7, '00000005 00000006'],
    ['an internal peer with a parent', internal, { domain: 101, parent: 5 }, 7, '00000000'],
    ['another role', {}, { role: Role.SIBLING }, 8, '03'],
  ])('%s', (_, settings, changes, subcode, data) => {
    const scene = new World().scripted(settings);
    scene.establish(changes);
    expectClosed(scene, 2, subcode, data ? hex(data) : scene.open(changes).subarray(4));
  });

  it.each([
    ['version 2 (§9)', '00140100 020500f0 00000066 00000002 00000000', 1, '01'],
    ['an unknown family', '00140100 010d00f0 00000066 00000002 00000000', 13],
    ['a parameter cut short', '00160100 010500f0 00000066 00000002 00000000 0509', 0],
  ])('%s', (_, bytes, subcode, data) => {
    const scene = new World().scripted();
    scene.remote.send(hex(bytes));
    expectClosed(scene, 2, subcode, data ? hex(data) : hex(bytes).subarray(4));
  });

  it('no common parent', () => {
    const { remote, establish } = new World().scripted({ role: Role.SIBLING, parents: [5, 6] });
    establish({ parent: 7 });
    expect(remote.notices()).toEqual([{ code: 2, subcode: 10, open: false, data: hex('00000005 00000006') }]);
  });

  it('a parent other than the one that we offered', () => {
    const { node, remote, establish } = new World().scripted({ role: Role.SIBLING, parents: [5] });
    node.parents = [5, 6];
    establish({ parent: 6 });
    expect(remote.notices()).toEqual([{ code: 2, subcode: 9, open: false, data: hex('00000006') }]);
  });
});

describe('§8.3', () => {
  it("sends the listener's error back with the attribute, and reads on", () => {
    const { node, remote } = established();
    node.onClaim = () => (node.claims.length === 1 ? 24 : undefined);
    remote.send(update(ATTRIBUTE + ATTRIBUTE), update(ATTRIBUTE));
    expect(remote.notices()).toEqual([{ code: 3, subcode: 24, open: true, data: hex(ATTRIBUTE) }]);
    expect([node.claims.length, node.calls, node.status().state]).toEqual([3, ['flush'], 'established']);
  });

  it('flushes the claims before a fatal error, and reads none after it', () => {
    const scene = established();
    scene.remote.send(update(`${ATTRIBUTE} 0000c800`), update(ATTRIBUTE));
    expectClosed(scene, 3, 1, hex('0000c800'));
    expect([scene.node.claims, scene.node.calls]).toEqual([[CLAIM], ['flush', 'closed']]);
  });

  it('bears a burst of errors, but not an endless run', () => {
    const { node, remote } = established();
    node.onClaim = () => 24;
    const burst = encodeClaims(Array(500).fill(CLAIM));
    remote.send(burst);
    expect([remote.notices().length, remote.closed]).toEqual([500, false]);
    remote.send(...Array(30).fill(burst));
    expect(remote.notices()).toHaveLength(1001);
    expect(node.events.length).toBeLessThan(30);
    expect(node.status()).toMatchObject({ state: 'idle', reason: expect.stringContaining('10000 errors') });
  });
});

describe('§8.5', () => {
  it.each([
    ['KEEPALIVE in OpenSent', () => [KEEPALIVE], 1],
    ['UPDATE in OpenSent', () => [update(ATTRIBUTE)], 1],
    ['UPDATE in OpenConfirm', (open) => [open, update(ATTRIBUTE)], 0],
    ['OPEN in Established', (open) => [open, KEEPALIVE, open], 0],
  ])('%s', (_, messages, subcode) => {
    const scene = new World().scripted();
    scene.remote.send(...messages(scene.open()));
    expectClosed(scene, 5, subcode);
    expect(scene.node.claims).toEqual([]);
  });
});

describe('§8.6', () => {
  it.each(['00060300 8900', '00060300 8363', '00060300 8700'])('answers the faulty %s', (bytes) => {
    const scene = established();
    scene.remote.send(hex(bytes));
    expectClosed(scene, 6, 0, hex(bytes));
  });

  it.each([
    ['00060300 0900', 'idle', 'received: unknown error 9/0'],
    ['00060300 8314', 'established', 'received: claim timestamp too new'],
  ])('only logs %s', (bytes, state, text) => {
    const { node, remote } = established();
    remote.send(hex(bytes));
    expect(remote.notices()).toEqual([]);
    expect(node.status()).toMatchObject({ state, lastError: { text } });
  });
});
