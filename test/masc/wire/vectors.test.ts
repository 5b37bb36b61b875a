import { describe, expect, it } from 'vitest';
import { parseIdentifier, parsePrefix } from '../../../src/address/text.js';
import { ClaimType, Role } from '../../../src/masc/wire/claim.js';
import { KEEPALIVE } from '../../../src/masc/wire/message.js';
import {
  decodeNotification,
  describeNotification,
  encodeNotification,
  notification,
} from '../../../src/masc/wire/notification.js';
import { decodeOpen, encodeOpen } from '../../../src/masc/wire/open.js';
import { ATTRIBUTE, attributesIn, CLAIM, encodeClaims, hex, messagesIn } from './fixtures.js';

// The octets are model-derived from the diagrams of §7.
describe('byte vectors', () => {
  it('KEEPALIVE', () => {
    expect(messagesIn(hex('00040400'))).toEqual([KEEPALIVE]);
  });

  const child = { role: Role.CHILD, holdTime: 240, domain: 64512, node: 0xc0000201, parent: 64500 };
  it.each([
    ['IPv4', '00140100 010500f0 0000fc00 c0000201 0000fbf4', child],
    [
      'IPv6',
      '00380100 010a0000 00000000 00000000 00000000 fa56ea00 20010db8 00000000 00000000 00000001 00000000 00000000 00000000 00000000',
      {
        role: Role.SIBLING,
        holdTime: 0,
        domain: 4200000000,
        node: parseIdentifier('2001:db8::1'),
        parent: 0,
      },
    ],
  ])('OPEN, %s', (_, bytes, open) => {
    expect(decodeOpen(hex(bytes))).toEqual(open);
    expect(encodeOpen(open)).toEqual(hex(bytes));
  });

  it('OPEN with an unknown parameter', () => {
    expect(decodeOpen(hex('00180100 010500f0 0000fc00 c0000201 0000fbf4 0209abcd'))).toEqual(child);
  });

  const held = { ...CLAIM, holdtime: CLAIM.lifetime };
  it.each([
    ['NEW_CLAIM', `00280200 ${ATTRIBUTE}`, [CLAIM]],
    [
      'a hint',
      '00280200 00240300 00040000 6b49d200 00278d00 0002a300 0000fc00 c0000201 00000000 fffff000',
      [{ ...CLAIM, address: 0, length: 20 }],
    ],
    [
      'two attributes',
      '004c0200 00240400 00840000 6b49d200 00278d00 00278d00 0000fc00 c0000201 efc00000 ffff0000 00240000 00050000 6b49d200 00278d00 00278d00 0000fc00 c0000201 efc00400 ffffff00',
      [
        { ...held, ...parsePrefix('239.192.0.0/16'), type: ClaimType.PREFIX_MANAGED, deprecated: true },
        { ...held, type: ClaimType.PREFIX_IN_USE, role: Role.CHILD },
      ],
    ],
    [
      'IPv6 CLAIM_TO_EXPAND',
      '00580200 00540200 000a0000 6b49d200 00278d00 0002a300 00000000 00000000 00000000 0000fc00 00000000 00000000 00000000 c0000201 ff180000 00000000 00000000 80000000 ffffffff ffffffff ffffffff ffff0000',
      [{ ...CLAIM, ...parsePrefix('ff18::8000:0/112'), type: ClaimType.CLAIM_TO_EXPAND, role: Role.SIBLING }],
    ],
  ])('UPDATE, %s', (_, bytes, claims) => {
    expect(attributesIn(hex(bytes))).toEqual(claims);
    expect(encodeClaims(claims)).toEqual(hex(bytes));
  });

  it('UPDATE with an unknown optional attribute', () => {
    expect(attributesIn(hex(`00300200 0008c800 deadbeef ${ATTRIBUTE}`))).toEqual([CLAIM]);
  });

  it.each([
    ['Cease', '00060300 0700', 7, 0, false, ''],
    ['unsupported protocol version (the peer offers version 1)', '00070300 020101', 2, 1, false, '01'],
    [
      'no parent prefix fits the claim (NEW_CLAIM 239.192.4.0/24)',
      '002a0300 83180024 03000004 00006b49 d2000027 8d000002 a3000000 fc00c000 0201efc0 0400ffff ff00',
      3,
      24,
      true,
      ATTRIBUTE,
    ],
  ])('NOTIFICATION, %s', (text, bytes, code, subcode, open, data) => {
    const notice = decodeNotification(hex(bytes));
    expect(notice).toEqual({ code, subcode, open, data: hex(data) });
    expect(describeNotification(notice)).toBe(text);
    expect(encodeNotification(notification(code, subcode, hex(data)))).toEqual(hex(bytes));
  });
});
