import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseAddress } from '../../src/address/text.js';
import { decode } from '../../src/madcap/wire/decode.js';
import { encode } from '../../src/madcap/wire/encode.js';
import { clockSkew, describeError, notCompleted } from '../../src/madcap/wire/errors.js';
import { Option, Type } from '../../src/madcap/wire/message.js';
import { isValidAnswer, requestFault } from '../../src/madcap/wire/rules.js';
import { Server, settle } from './world.js';

const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const u16 = fc.nat(0xffff);
const u32 = fc.integer({ min: 0, max: 0xffffffff });
const codes = fc.array(u16, { maxLength: 3 });

function optionsOf(address) {
  const name = fc.record({
    language: fc.constantFrom('en', 'fr-CH'),
    name: fc.string({ unit: 'binary', minLength: 1, maxLength: 20 }),
    isDefault: fc.boolean(),
  });
  const scope = fc
    .record({ first: address, ttl: fc.nat(255), names: fc.array(name, { maxLength: 2 }) })
    .map((one) => ({ ...one, last: one.first }));
  return {
    leaseTime: u32,
    serverIdentifier: fc.oneof(u32, fc.bigInt(0n, 2n ** 128n - 1n)),
    leaseIdentifier: fc.uint8Array({ minLength: 1 }).map((id) => Buffer.from(id).toString('hex')),
    multicastScope: address,
    optionRequestList: fc.array(u16, { minLength: 1 }),
    startTime: u32,
    numberOfAddresses: fc.tuple(u16, u16).map(([a, b]) => ({ min: Math.min(a, b), desired: Math.max(a, b) })),
    requestedLanguage: fc.string(),
    multicastScopeList: fc.uniqueArray(scope, { selector: ({ first }) => first, maxLength: 3 }),
    addressRanges: fc.array(fc.record({ first: address, size: fc.integer({ min: 1, max: 0xffff }) })),
    currentTime: u32,
    featureList: fc.record({ supported: codes, requested: codes, required: codes }),
    retryTime: u32,
    minimumLeaseTime: u32,
    maximumStartTime: u32,
    error: fc.record({ code: u16, extra: fc.uint8Array().map((extra) => Buffer.from(extra)) }),
  };
}
const V4 = optionsOf(fc.integer({ min: 0xe0000000, max: 0xefffffff }));
const V6 = optionsOf(fc.bigInt(0xffn << 120n, 0xfffen << 112n));

it('writes and reads the bytes of the example in §3.10', () => {
  const scope = (first, last, ttl, name) => ({
    first: parseAddress(first),
    last: parseAddress(last),
    ttl,
    names: [{ language: 'en', name, isDefault: true }],
  });
  const multicastScopeList = [
    scope('239.192.0.0', '239.195.255.255', 10, 'Inside abcd.com'),
    scope('224.0.1.0', '238.255.255.255', 16, 'world'),
  ];
  const text = (words) => [...Buffer.from(words)];
  const data = Buffer.from([
    ...[0, 5, 0, 1, 0, 0, 0, 7],
    ...[0, 9, 0, 51, 2],
    ...[239, 192, 0, 0, 239, 195, 255, 255, 10, 1, 128, 2, ...text('en'), 15, ...text('Inside abcd.com')],
    ...[224, 0, 1, 0, 238, 255, 255, 255, 16, 1, 128, 2, ...text('en'), 5, ...text('world')],
    ...[0, 0, 0, 0],
  ]);
  expect(encode({ type: Type.ACK, addrfamily: 1, xid: 7, multicastScopeList })).toEqual(data);
  expect(decode(data)).toMatchObject({ multicastScopeList, malformed: undefined });
});

it('reads back whatever it writes', () => {
  const messages = [V4, V6].map((options, index) =>
    fc.record(
      { type: fc.nat(255), addrfamily: fc.constant(index + 1), xid: u32, ...options },
      { requiredKeys: ['type', 'addrfamily', 'xid'] },
    ),
  );
  fc.assert(
    fc.property(fc.oneof(...messages), (message) => {
      expect(decode(encode(message))).toEqual({ ...message, present: expect.any(Number) });
    }),
    { seed: 2730, numRuns: 300 },
  );
});

it.each([
  ['under 12 octets', '0008 0001 00000001 0000 00'],
  ['of another version', '0108 0001 00000001 0000 0000'],
  ['without End', '0008 0001 00000001 0003 0001 aa'],
  ['with octets after End', '0008 0001 00000001 0000 0000 00'],
  ['whose End has a value', '0008 0001 00000001 0000 0001 00'],
  ['with an option that overruns it', '0008 0001 00000001 0003 00ff aa 0000 0000'],
])('ignores a message %s', (_, hex) => expect(decode(bytes(hex))).toBeUndefined());

it.each([
  ['nothing in unknown options', '0063 0001 ff 0063 0000', undefined],
  ['a repeated option', '0001 0004 00000001 0001 0004 00000001', Option.leaseTime],
  ['a short value', '0001 0003 000001', Option.leaseTime],
  ['a long value', '0001 0005 0000000100', Option.leaseTime],
  ['a minimum above the desired number', '0007 0004 0002 0001', Option.numberOfAddresses],
  ['a block past the last address', '000a 0006 ffffffff 0002', Option.addressRanges],
  ['a feature count past the end', '000c 0006 ffff 0000 0000', Option.featureList],
  ['a Start Time without Current Time', '0006 0004 00000001', Option.currentTime],
])('faults %s', (_, hex, fault) => {
  const message = decode(bytes(`0003 0001 00000001 0004 0004 efc00000 ${hex} 0003 0001 aa 0000 0000`));
  expect(requestFault(message, false)).toBe(fault);
});

// Table 5 once more, by option code: the type, what it answers, what it must have, and what it may.
it.each([
  ['GETINFO', '', [3, 5], [8, 12]],
  ['ACK', 'GETINFO', [2, 3], [9, 11, 12]],
  ['DISCOVER', '', [3, 4], [1, 6, 7, 10, 11, 12, 14, 15]],
  ['OFFER', 'DISCOVER', [1, 2, 3, 4], [6, 10, 11, 12]],
  ['REQUEST', '', [3, 4], [1, 2, 6, 7, 10, 11, 12, 14, 15]],
  ['ACK', 'REQUEST', [1, 2, 3, 4, 10], [6, 11, 12, 13]],
  ['RENEW', '', [3], [1, 6, 11, 12, 14, 15]],
  ['ACK', 'RENEW', [1, 2, 3, 4, 10], [6, 11, 12, 13]],
  ['RELEASE', '', [3], [12]],
  ['ACK', 'RELEASE', [2, 3], [12]],
  ['NAK', 'REQUEST', [2, 3, 16], [12]],
])('holds %s %s to Table 5', (type, asked, must, may) => {
  const isValid = (options) => {
    const message = {
      type: Type[type],
      addrfamily: 1,
      present: options.reduce((set, code) => set | (1 << code), 0),
    };
    return asked ? isValidAnswer(message, Type[asked]) : requestFault(message, false) === undefined;
  };
  const all = [...must, ...may];
  expect(isValid(must)).toBe(true);
  for (let code = 1; code <= 16; code++) {
    expect(isValid([...all, code]), `with ${code}`).toBe(all.includes(code));
    expect(isValid(must.filter((other) => other !== code)), `without ${code}`).toBe(!must.includes(code));
  }
});

it('gives a damaged message a valid answer or none', async () => {
  const server = await Server.open();
  const full = {
    leaseTime: 60,
    startTime: server.rig.now + 9,
    currentTime: server.rig.now,
    featureList: { supported: [1], requested: [2], required: [] },
  };
  const seeds = [
    server.message('GETINFO', { requestedLanguage: 'en' }),
    server.message('DISCOVER', { ...full, numberOfAddresses: { min: 1, desired: 2 } }),
    server.message('REQUEST', { ...full, addressRanges: [{ first: 0xefc00105, size: 2 }] }),
    server.message('RENEW', full),
    server.message('RELEASE'),
  ];
  const types = new Set();
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(16), fc.nat(255))), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...seeds), edits, async (seed, changes) => {
      const data = Buffer.from(seed);
      data.writeUInt32BE(++server.xids, 4);
      for (const [at, value] of changes) data[at % data.length] = value;
      const sent = server.deliver(data);
      await settle();
      const [reply, ...more] = sent;
      expect([server.failures, more]).toEqual([[], []]);
      if (!reply) return;
      const answer = decode(reply);
      types.add(answer.type);
      // A NAK repeats even an unknown address family.
      expect(isValidAnswer({ ...answer, addrfamily: 1 }, data[1])).toBe(true);
      expect(server.deliver(reply).map((echo) => echo[1])).toEqual(
        answer.type === Type.NAK ? [] : [Type.NAK],
      );
    }),
    { seed: 2730, numRuns: 2000 },
  );
  expect([...types].sort()).toEqual([Type.OFFER, Type.ACK, Type.NAK]);
});

it('puts errors into words, whatever their extra data', () => {
  expect(describeError(notCompleted(14), 0)).toContain('its Minimum Lease Time option');
  expect(describeError(clockSkew(4e9), 4e9 + 7200)).toBe("the server's clock is 2h behind this one");
  for (const code of [0, 1, 2, 3, 4, 1024])
    expect(describeError({ code, extra: Buffer.of(1) }, 0)).not.toMatch(/undefined|NaN/);
});

it('takes a scope name that is not UTF-8 as a malformed option', () => {
  const names = [{ language: 'de', name: 'Saal-X', isDefault: true }];
  const multicastScopeList = [{ first: 0xefc00000, last: 0xefc3ffff, ttl: 9, names }];
  const data = encode({ type: Type.ACK, addrfamily: 1, xid: 1, multicastScopeList });
  expect(decode(data).malformed).toBeUndefined();
  data.write('Saal-Ä', data.indexOf('Saal-X'), 'latin1');
  expect(decode(data).malformed).toBe(Option.multicastScopeList);
});
