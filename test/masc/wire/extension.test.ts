import { describe, expect, it } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import {
  decodeExtension,
  encodeExtension,
  MAX_ARBITERS,
  MAX_GREETING_POOLS,
  MAX_OBJECTIONS,
  MAX_PENDING,
} from '../../../src/masc/wire/extension.js';
import { MAX_NEEDS_PER_PART, MAX_PARENT_POOLS } from '../../../src/masc/wire/lapses.js';
import { hasValidLength } from '../../../src/masc/wire/message.js';
import { decodeOpen, encodeOpen } from '../../../src/masc/wire/open.js';
import { ATTRIBUTE, attributesIn, CLAIM, hex, update } from './fixtures.js';

const GREETING = {
  kind: 'greeting',
  instance: 7,
  time: 1_800_000_000,
  standing: 3,
  waitingPeriod: 172_800,
  pools: [],
};
const FIXED = '00000007 6b49d200 00000003 0002a300';
const POOLS = ['239.192.0.0/14', 'ff18::/16'].map((text) => parsePrefix(text));
const ZEROS = '00000000 00000000 00000000';
const CALL = {
  kind: 'roll-call',
  instance: 7,
  sequence: 8,
  answers: 9,
  holdtime: 10,
  domain: 64512,
  node: 1n << 120n,
  isTopLevel: true,
  isUnsure: false,
  server: { database: 5, shares: 6, hasLeases: true },
  time: 1_800_000_000,
  pending: [11, 12],
};
const CALLER = `00000007 00000008 00000009 0000000a ${ZEROS} 0000fc00 01000000 ${ZEROS} 6b49d200`;
const id = (word) => `${ZEROS} ${word}`;
const QUERY = {
  kind: 'query',
  instance: 7,
  serial: 8,
  parent: 3,
  isRenewal: false,
  claim: { type: 3, timestamp: 1_800_000_000, lifetime: 10, holdtime: 9, domain: 1, node: 2, ...POOLS[0] },
};
const ASKED = `6b49d200 0000000a 00000009 ${id('00000001')} ${id('00000002')} ${id('00000003')}`;
const REPLY = { kind: 'reply', instance: 7, serial: 8, arbiters: [], objections: [] };
const UNREACHABLE = { reason: 'unreachable', node: 1, domain: 2, peer: 3, address: '::1' };
const TAKEN = { reason: 'taken', node: 1, domain: 2, peer: 0, address: '', prefix: POOLS[0] };
const OBJECTOR = `${id('00000001')} ${id('00000002')}`;

const SPACE = `${id('00000001')} ${id('00000002')}`;
const LAPSE = { kind: 'lapse', parent: 1, domain: 2, timestamp: 3, end: 4, ...POOLS[0] };
const LIST = { kind: 'need-list', parent: 1, domain: 2, node: 3, time: 4, isComplete: true, hasMore: false };
const NEED = { timestamp: 5, ...POOLS[1] };
const TOLD = { kind: 'parent-pools', parent: 1, time: 2, pools: [POOLS[0]], ending: [] };

describe.each([
  ['a lapse', LAPSE, `00388400 ${SPACE} 00000000 00000003 00000004 0000040e efc00000`, 56],
  [
    'the lapse of a confirmed claim',
    { ...LAPSE, wasPending: true },
    `00388400 ${SPACE} 00000001 00000003 00000004 0000040e efc00000`,
    56,
  ],
  [
    'a need list',
    { ...LIST, offset: 160, needs: [NEED] },
    `005c8500 ${SPACE} ${id('00000003')} 00000001 00000004 000000a0 00000001 00000005 00001010 ff180000 ${ZEROS}`,
    92,
  ],
  [
    'a revocation',
    { kind: 'revocation', parent: 1, domain: 2, time: 3, ...POOLS[0] },
    `00308600 ${SPACE} 00000003 0000040e efc00000`,
    48,
  ],
  ["a parent's pools", TOLD, `00288700 ${id('00000001')} 00000002 00000001 0000040e efc00000 00000000`, 40],
  ['the end of a table', { kind: 'end-of-table' }, `00248800 ${ZEROS} ${ZEROS} 00000000 00000000`, 4],
  [
    'a greeting of a node that knows of lapses',
    { ...GREETING, knowsLapses: true },
    `00248000 00000007 6b49d200 00000007 0002a300 00000000 ${ZEROS}`,
    24,
  ],
  [
    'a search for a domain',
    { ...QUERY, isSearch: true },
    `00588200 00000007 00000008 00000002 00000003 ${ASKED} 0000040e efc00000`,
    88,
  ],
  ['a padded greeting', GREETING, `00248000 ${FIXED} 00000000 ${ZEROS}`, 24],
  [
    'a greeting with pools',
    { ...GREETING, pools: POOLS },
    `00348000 ${FIXED} 00000002 0000040e efc00000 00001010 ff180000 ${ZEROS}`,
    52,
  ],
  ['a roll call', CALL, `00508100 0000000d 00000005 00000006 ${CALLER} 00000002 0000000b 0000000c`, 80],
  [
    'a roll call with no server',
    { ...CALL, isTopLevel: false, isUnsure: true, server: undefined, pending: [] },
    `00488100 00000002 00000000 00000000 ${CALLER} 00000000`,
    72,
  ],
  ['a query', QUERY, `00588200 00000007 00000008 00000000 00000003 ${ASKED} 0000040e efc00000`, 88],
  [
    'a query for an IPv6 renewal',
    { ...QUERY, isRenewal: true, claim: { ...QUERY.claim, type: 2, ...POOLS[1] } },
    `00648200 00000007 00000008 00000001 00000002 ${ASKED} 00001010 ff180000 ${ZEROS}`,
    100,
  ],
  ['a padded reply', REPLY, `00248300 00000007 00000008 00000000 00000000 00000000 ${ZEROS}`, 20],
  [
    'a reply with arbiters and objections',
    { ...REPLY, arbiters: [5, 1n << 120n], objections: [UNREACHABLE, TAKEN] },
    `012c8300 00000007 00000008 00000002 ${id('00000005')} 01000000 ${ZEROS} 00000002 00000001 ${OBJECTOR} ${id('00000003')} 3a3a31${'00'.repeat(61)} 00000000 00000004 ${OBJECTOR} ${id('00000000')} ${'00'.repeat(64)} 00000001 0000040e efc00000`,
    300,
  ],
])('%s', (_, extension, octets, needed) => {
  it('has these octets', () => {
    expect(encodeExtension(extension)).toEqual(update(octets));
    expect(decodeExtension(hex(octets))).toEqual(extension);
  });

  it('may have more fields, and is ignored if cut short', () => {
    expect(decodeExtension(hex(`${octets} ffffffff`))).toEqual(extension);
    for (let end = 4; end < needed; end++)
      expect(decodeExtension(hex(octets).subarray(0, end))).toBeUndefined();
  });

  it('is skipped by a reader of claims (§7.3)', () => {
    expect(attributesIn(update(`${octets} ${ATTRIBUTE}`))).toEqual([CLAIM]);
  });
});

it.each([
  ['another type', `0018f000 ${FIXED} 00000000`],
  ['a lapse of unicast space', `00388400 ${SPACE} 00000000 00000003 00000004 00000408 0a000000`],
  ['too long a mask', `00208000 ${FIXED} 00000001 00000421 efc00000`],
  ['more pools than it holds', `00208000 ${FIXED} ffffffff 0000040e efc00000`],
  ['an address of unknown width', `002c8000 ${FIXED} 00000001 00000810 ff180000 ${ZEROS}`],
])('an attribute with %s is ignored', (_, octets) => {
  expect(decodeExtension(hex(octets))).toBeUndefined();
});

it.each([
  [-5, 0],
  [2 ** 33, 2 ** 32 - 1],
])('the time %d is sent as %d', (time, sent) => {
  expect(decodeExtension(encodeExtension({ ...GREETING, time }).subarray(4)).time).toBe(sent);
});

it.each([
  ['a reason that it does not know', { reason: 'unheard of' }, { reason: 'not ready' }],
  ['an address with control characters', { address: 'fe80::1%eth0\n\x1b[2J' }, { address: 'fe80::1%eth0' }],
  ['too long an address', { address: '1'.repeat(100) }, { address: '1'.repeat(64) }],
])('an objection with %s still counts', (_, sent, read) => {
  const message = encodeExtension({ ...REPLY, objections: [{ ...UNREACHABLE, ...sent }] });
  expect(decodeExtension(message.subarray(4)).objections).toEqual([{ ...UNREACHABLE, ...read }]);
});

it.each([
  ['pools', { ...GREETING, pools: Array(MAX_GREETING_POOLS).fill(POOLS[1]) }],
  ['needs', { ...LIST, offset: 0, needs: Array(MAX_NEEDS_PER_PART).fill(NEED) }],
  [
    "parent's pools",
    {
      ...TOLD,
      pools: Array(MAX_PARENT_POOLS).fill(POOLS[1]),
      ending: Array(MAX_PARENT_POOLS).fill(POOLS[1]),
    },
  ],
  ['pending claims', { ...CALL, pending: Array(MAX_PENDING).fill(1) }],
  [
    'arbiters and objections',
    {
      ...REPLY,
      arbiters: Array(MAX_ARBITERS).fill(1),
      objections: Array(MAX_OBJECTIONS).fill({ ...TAKEN, prefix: POOLS[1] }),
    },
  ],
])('the most %s fit one message', (_, extension) => {
  const message = encodeExtension(extension);
  expect(hasValidLength(message, 0, message.length)).toBe(true);
  expect(decodeExtension(message.subarray(4))).toEqual(extension);
});

describe('the OPEN parameter', () => {
  const OPEN = { role: 2, holdTime: 240, domain: 1, node: 2, parent: 0 };
  const PARAMETER = '0580 6d61736364';
  const openWith = (parameters) => {
    const message = Buffer.concat([encodeOpen(OPEN), hex(parameters)]);
    message.writeUInt16BE(message.length);
    return message;
  };

  it('has these octets', () => {
    expect(encodeOpen({ ...OPEN, isExtended: true })).toEqual(openWith(PARAMETER));
  });

  it.each([
    ['alone', PARAMETER, true],
    ['among others', `0107ff ${PARAMETER} 0009`, true],
    ['absent', '', undefined],
    ['with another value', '0580 6d61736365', undefined],
    ['inside another', `0707 ${PARAMETER}`, undefined],
  ])('%s', (_, parameters, isExtended) => {
    expect(decodeOpen(openWith(parameters))).toEqual({ ...OPEN, isExtended });
  });
});
