import { deepStrictEqual, ok } from 'node:assert';
import { expect, test } from 'vitest';
import { MAX_HOLDTIME } from '../../src/masc/settings.js';
import { errorText } from '../../src/masc/wire/errors.js';
import { decodeExtension, encodeExtension } from '../../src/masc/wire/extension.js';
import { hasValidLength, KEEPALIVE, MessageReader, MessageType } from '../../src/masc/wire/message.js';
import {
  decodeNotification,
  describeNotification,
  encodeNotification,
} from '../../src/masc/wire/notification.js';
import { decodeOpen, encodeOpen } from '../../src/masc/wire/open.js';
import { BELOW, BESIDE, encode, ScriptedPeer, UP, US } from '../masc/claims/scripted.js';
import { DAY, HOUR, Lab } from '../masc/lab.js';
import { attributesIn, messagesIn } from '../masc/wire/fixtures.js';
import { Dice } from './dice.js';
import { fuzz } from './harness.js';
import { mascInput, openOf } from './masc-messages.js';
import { fuzzTest } from './run.js';

const DOMAINS = { parent: UP, sibling: BESIDE, internal: US, child: BELOW };

/** Its link is a function call, so that no time passes, and the costly planning runs only now and then. */
class Peer extends ScriptedPeer {
  closed = true;
  queries = [];

  read(message) {
    const extension = message[2] === MessageType.UPDATE && decodeExtension(message.subarray(4));
    if (extension?.kind === 'query') this.queries = [...this.queries.slice(-5), extension];
    if (extension?.kind === 'reply')
      this.count(`replied: ${extension.objections[0]?.reason ?? 'no objection'}`);
    const known = this.claims.length;
    super.read(message);
    for (const { holdtime } of this.claims.slice(known))
      ok(holdtime <= MAX_HOLDTIME, `the node sent a holdtime of ${holdtime} s, which its peers refuse`);
  }

  dial() {
    const { masc } = this.node;
    // A fresh start, without the back-off that the last error earned.
    for (const action of ['disable', 'enable']) masc.steerPeer(this.address, action);
    Object.assign(this, { claims: this.claims.slice(-20), notices: [], closed: false });
    // `read` throws if the node sends a claim that does not decode.
    const reader = new MessageReader({ message: (bytes, from, to) => this.read(bytes.subarray(from, to)) });
    this.handler = masc.accept(this.address, {
      write(bytes) {
        reader.read(bytes);
        return true;
      },
      close: () => Object.assign(this, { closed: true }),
    });
  }

  write(...messages) {
    for (const message of messages) if (!this.closed) this.handler.received(message);
  }
}

/** Returns whether the input ends with a message, so that the stream is still in step. */
function checkDecoders(input, cut, count) {
  const messages = messagesIn(input);
  deepStrictEqual(messagesIn(input.subarray(0, cut), input.subarray(cut)), messages);
  for (const message of messages) {
    if (!hasValidLength(message, 0, message.length)) return false;
    if (message[2] === MessageType.OPEN) {
      const open = decodeOpen(message);
      if ('role' in open) deepStrictEqual(decodeOpen(encodeOpen(open)), open);
    } else if (message[2] === MessageType.NOTIFICATION) {
      const notice = decodeNotification(message);
      ok(describeNotification(notice));
      deepStrictEqual(encodeNotification(notice).subarray(4), message.subarray(4));
    } else if (message[2] === MessageType.UPDATE) {
      const claims = attributesIn(message).filter((found) => !Array.isArray(found));
      const extension = decodeExtension(message.subarray(4));
      if (extension) {
        count(`decoded: ${extension.kind}`);
        deepStrictEqual(decodeExtension(encodeExtension(extension).subarray(4)), extension);
      }
      count('decoded: claim', claims.length);
      if (claims.length > 0) deepStrictEqual(attributesIn(encode(...claims)), claims);
    }
  }
  return messages.reduce((sum, { length }) => sum + length, 0) === input.length;
}

/** A node that claims space of its own, with a peer in each role. A quarter are top-level. */
function open(seed, count, isExtended = false, knowsLapses = false) {
  const dice = new Dice(seed);
  const lab = new Lab(seed);
  const isTop = seed % 4 === 0;
  const node = lab.add(US, {
    pools: isTop ? ['239.0.0.0/14', 'ff18::/96'] : [],
    demand: [
      { addresses: 256 },
      { addresses: 512, for: 'children' },
      { addresses: 256, within: 'ff18::/16' },
    ],
    'clash-resolution': dice.pick(['automatic', 'manual']),
    'win-by': isExtended ? dice.pick(['waiting', 'confirmation', 'either']) : 'waiting',
  });
  const policy = { 'max-claims': dice.pick([20, 200]) };
  const peers = Object.entries(DOMAINS)
    .filter(([role]) => !isTop || role !== 'parent')
    .map(([role, domain], index) =>
      Object.assign(new Peer(lab, node, role, domain, policy), {
        id: index + 1,
        count,
        isExtended: isExtended && index !== seed % 5,
        knowsLapses,
      }),
    );
  lab.start();
  const server = { database: 0, shares: 1, hasLeases: seed % 2 === 0 };
  if (isExtended) node.masc.trackUsage({ report: () => [], usedIn: () => 0, server: () => server });
  const parent = isTop ? 0 : UP;
  const greet = (peer) => peer.write(openOf(peer, { parent }), KEEPALIVE);
  for (const peer of peers) {
    peer.dial();
    greet(peer);
  }
  if (!isTop) peers[0].say('PREFIX_MANAGED', '239.0.0.0/8', { lifetime: 40 * DAY });
  lab.run(dice.pick([0, 1, 3, 6]) * DAY);

  let [peer] = peers;
  let isGreeting = false;
  let isInStep = true;
  return {
    next() {
      peer = dice.pick(peers);
      isGreeting = dice.chance(0.04);
      return mascInput(dice, peer, isGreeting);
    },
    feed(input) {
      isInStep = checkDecoders(input, dice.below(input.length), count);
      if (isGreeting || peer.closed) {
        peer.dial();
        if (!isGreeting) greet(peer);
      }
      const stage = isGreeting ? 'OPEN' : peer.role;
      if (peer.closed) return count('not sent: no session');
      peer.write(input, ...(isGreeting ? [KEEPALIVE] : []));
      const notices = peer.notices.splice(0);
      for (const { code, subcode } of notices) count(`refused: ${errorText(code, subcode)}`);
      if (notices.length === 0)
        count(!isInStep ? 'awaits the rest' : peer.closed ? 'closed' : `accepted: ${stage}`);
    },
    rest() {
      if (!isInStep || isGreeting) peer.closed = true;
      if (dice.chance(0.005)) lab.run(dice.pick([60, HOUR, DAY]));
    },
    close() {
      lab.run(3 * DAY);
      // A parent's `max-size` can keep 256 claims pending. Weeks of that are slow enough to pass for a hang.
      for (let day = 3; seed % 16 === 0 && day < 50 && node.pending.length < 100; day++) lab.run(DAY);
      for (const { kind } of node.events) count(`event: ${kind}`);
      for (const { problem } of node.saw('problem')) count(`problem: ${problem.kind}`);
    },
  };
}

fuzzTest(
  { name: 'MASC', round: 1000, open },
  {
    quick: 2000,
    full: 1_000_000,
    reaches: [
      ...[...Object.keys(DOMAINS), 'OPEN'].map((stage) => `accepted: ${stage}`),
      'refused: bad message length',
      'refused: non-contiguous mask in a claim',
      'refused: no parent prefix fits the claim',
    ],
  },
);

fuzzTest(
  { name: 'MASC with its extension', round: 500, open: (seed, count) => open(seed, count, true) },
  {
    quick: 2000,
    full: 1_000_000,
    reaches: [
      ...['greeting', 'roll-call', 'query', 'reply'].map((kind) => `decoded: ${kind}`),
      'replied: no objection',
      'replied: not ready',
      'problem: pools',
      'problem: database',
    ],
  },
);

fuzzTest(
  { name: 'MASC with lapses', round: 500, open: (seed, count) => open(seed, count, true, true) },
  {
    quick: 1500,
    full: 1_000_000,
    reaches: ['lapse', 'need-list', 'revocation', 'parent-pools', 'end-of-table'].map(
      (kind) => `decoded: ${kind}`,
    ),
  },
);

test('a yield that ends no clash is not repeated in a tight loop', async () => {
  const counts = await fuzz({ name: 'MASC', open }, { seed: 940780607, cases: 850 });
  expect(counts['event: clash']).toBeGreaterThan(16);
});

test('deprecated space that is taken already is not revived piece by piece', async () => {
  const counts = await fuzz({ name: 'MASC', open }, { seed: 824152713, cases: 1000 });
  expect(counts['event: space-changed']).toBeLessThan(200);
});

test("many of the domain's own claims on one another do not stall a review", async () => {
  const target = { name: 'MASC with its extension', open: (seed, count) => open(seed, count, true) };
  const counts = await fuzz(target, { seed: 107047250, cases: 500 });
  expect(counts['event: clash']).toBeGreaterThan(16);
});
