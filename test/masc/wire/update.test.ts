import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { identifier } from '../../../src/address/identifier.js';
import { prefixAt } from '../../../src/address/prefix.js';
import { Role } from '../../../src/masc/wire/claim.js';
import { KEEPALIVE } from '../../../src/masc/wire/message.js';
import { encodeNotification, notification } from '../../../src/masc/wire/notification.js';
import { decodeOpen, encodeOpen } from '../../../src/masc/wire/open.js';
import { UpdateWriter } from '../../../src/masc/wire/update.js';
import { ATTRIBUTE, attributesIn, CLAIM, encodeClaims, hex, messagesIn, update } from './fixtures.js';

const SEEDED = { seed: 2909 };
const between = (min, max) => fc.integer({ min, max });
const u32 = between(0, 2 ** 32 - 1);
const wideId = fc.oneof(u32, fc.bigInt(0n, 2n ** 128n - 1n).map(identifier));
const claimsOf = (address, length, id) =>
  fc
    .record({ address, length, domain: id, node: id, type: between(0, 5), deprecated: fc.boolean() })
    .chain((claim) =>
      fc.record({ timestamp: u32, lifetime: u32, holdtime: u32 }).map((times) => ({
        ...claim,
        ...times,
        ...prefixAt(claim.address, claim.length),
        role: Role.INTERNAL,
      })),
    );
const anyClaim = fc.oneof(
  claimsOf(between(0xe0000000, 0xefffffff), between(4, 32), u32),
  claimsOf(fc.bigInt(0xffn << 120n, 2n ** 128n - 1n), between(8, 128), wideId),
);

describe('the stream', () => {
  it('gives back any claims, however it is split or joined', () => {
    const batches = fc.array(fc.array(anyClaim, { minLength: 1, maxLength: 90, size: 'max' }), {
      maxLength: 3,
    });
    const sizes = fc.array(fc.oneof(between(1, 5), between(1, 5000)), { minLength: 1 });
    fc.assert(
      fc.property(batches, sizes, (batches, sizes) => {
        const stream = Buffer.concat(batches.flatMap((claims) => [encodeClaims(claims), KEEPALIVE]));
        const chunks = [];
        for (let at = 0; at < stream.length; at += chunks.at(-1).length) {
          chunks.push(stream.subarray(at, at + sizes[chunks.length % sizes.length]));
        }
        const messages = messagesIn(...chunks);
        expect(messages.filter((message) => message.equals(KEEPALIVE))).toHaveLength(batches.length);
        expect(attributesIn(...messages.filter((message) => message[2] === 2))).toEqual(batches.flat());
      }),
      { ...SEEDED, numRuns: 60 },
    );
  });

  it('gives back any OPEN', () => {
    const fields = { role: between(0, 3), holdTime: between(0, 65535), domain: wideId, node: wideId };
    const opens = fc.record({ ...fields, parent: wideId });
    fc.assert(
      fc.property(opens, (open) => void expect(decodeOpen(encodeOpen(open))).toEqual(open)),
      SEEDED,
    );
  });

  it('cuts NOTIFICATION data to fit', () => {
    const message = encodeNotification(notification(1, 2, Buffer.alloc(4096)));
    expect([message.length, message.readUInt16BE(0)]).toEqual([4096, 4096]);
  });
});

describe('UpdateWriter', () => {
  it('fills each message', () => {
    const messages = messagesIn(encodeClaims(Array(227).fill(CLAIM)));
    expect(messages.map((message) => message.length)).toEqual([4072, 4072, 40]);
  });

  it('can be used again, and leaves the earlier batch alone', () => {
    const writer = new UpdateWriter();
    writer.add(CLAIM, Role.SIBLING);
    const first = writer.take();
    expect(writer.empty).toBe(true);
    writer.add(CLAIM);
    expect(attributesIn(first, writer.take())).toEqual([{ ...CLAIM, role: Role.SIBLING }, CLAIM]);
  });

  it('refuses an identifier too wide for IPv4, and keeps the batch', () => {
    const writer = new UpdateWriter();
    writer.add(CLAIM);
    expect(() => writer.add({ ...CLAIM, node: 1n << 32n })).toThrow(RangeError);
    expect(attributesIn(writer.take())).toEqual([CLAIM]);
  });
});

describe('§8.3', () => {
  const changed = (from, to) => ATTRIBUTE.replace(from, to);

  it.each([
    ['an unknown required type', 2, changed('00240300', '00240600')],
    ['a unicast address', 10, changed('efc00400', '0a000400')],
    ['host bits', 10, changed('efc00400', 'efc00401')],
    ['a mask that starts with 0', 11, changed('ffffff00', '7fffff00')],
    ['a mask wider than multicast', 11, changed('efc00400 ffffff00', 'e0000000 e0000000')],
    ['a mask with a hole', 12, changed('ffffff00', 'fffdff00')],
  ])('%s drops one attribute', (_, subcode, bad) => {
    expect(attributesIn(update(ATTRIBUTE + bad + ATTRIBUTE))).toEqual([CLAIM, [subcode, hex(bad)], CLAIM]);
  });

  it.each([
    ['a short claim', 5, changed('0024', '0020')],
    ['a claim that overruns the message', 5, changed('0024', '0100')],
    ['IPv6 in the room of IPv4', 5, changed('00040000', '00080000')],
    ['an unknown family', 13, changed('00040000', '000c0000')],
  ])('%s ends the message', (_, subcode, bad) => {
    expect(attributesIn(update(bad + ATTRIBUTE))).toEqual([[subcode, hex(bad + ATTRIBUTE)]]);
  });

  it.each(['0000c800', '0008c800', 'ff'])('%s is a malformed list', (bad) => {
    expect(attributesIn(update(ATTRIBUTE + bad))).toEqual([CLAIM, [1, hex(bad)]]);
  });

  it('skips parameters, padding and reserved bits', () => {
    const padded = `${changed('00240300 00040000', '002703ff ff04ffff')} 0109ab00`;
    expect(attributesIn(update(padded + ATTRIBUTE))).toEqual([CLAIM, CLAIM]);
  });

  it.each(['ICS', 'IP', 'ICS', 'ICS', 'IP', 'ICSP'].map((roles, type) => [type, roles]))(
    'type %i is for the roles %s',
    (type, roles) => {
      for (const [role, letter] of [...'ICSP'].entries()) {
        const claim = { ...CLAIM, type, role };
        const message = encodeClaims([claim]);
        expect(attributesIn(message)).toEqual([roles.includes(letter) ? claim : [14, message.subarray(4)]]);
      }
    },
  );
});
