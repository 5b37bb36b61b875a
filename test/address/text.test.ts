import fc from 'fast-check';
import { expect, test } from 'vitest';
import { identifier } from '../../src/address/identifier.js';
import {
  canonicalHost,
  formatDomain,
  formatNode,
  formatPrefix,
  ParseError,
  parseAddress,
  parseIdentifier,
  parsePrefix,
} from '../../src/address/text.js';
import { bitString, prefixOf, SEEDED } from './model.js';

test.each([32, 128])('prefixes and identifiers of up to %i bits read back as they print', (width) => {
  fc.assert(
    fc.property(bitString(0, width), (bits) => {
      const prefix = prefixOf(bits, width);
      const id = identifier(BigInt(`0b0${bits}`));
      expect(parsePrefix(formatPrefix(prefix))).toEqual(prefix);
      expect([formatDomain(id), formatNode(id), String(id)].map(parseIdentifier)).toEqual([id, id, id]);
    }),
    SEEDED,
  );
});

test.each(
  [
    [parsePrefix, ' 239.192 / 14 ', { address: 0xefc00000, length: 14 }],
    [parsePrefix, 'FF18::/16', { address: 0xff18n << 112n, length: 16 }],
    [parseIdentifier, 'as 64512', 64512],
    [parseIdentifier, '65000.100', 4259840100],
    [parseIdentifier, '1.0', 65536],
    [parseIdentifier, '::5', 5],
    [canonicalHost, '2001:0DB8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
    [canonicalHost, '::ffff:192.0.2.1', '192.0.2.1'],
    [canonicalHost, '::FFFF:c000:201', '192.0.2.1'],
    [canonicalHost, ' FE80::01%Eth0 ', 'fe80::1%Eth0'],
  ].map(([parse, text, value]) => ({ parse, text, value })),
)('reads $text', ({ parse, text, value }) => {
  expect(parse(text)).toEqual(value);
});

test.each([
  {
    parse: parseAddress,
    texts: ['', '1.2.3', '1.2.3.256', '010.0.0.1', '1.2.3.4/32', 'fe80::1%a', '1::2::3'],
  },
  { parse: parsePrefix, texts: ['239.0.0.0', '239/33', 'ff00::/129', '239.0.0.1/24', '/8', '239/-1'] },
  { parse: parseIdentifier, texts: ['', '-1', '1.65536', '65536.1', '1e3', '0x10', String(2n ** 128n)] },
  { parse: canonicalHost, texts: ['localhost', '192.0.2.1%a', 'fe80::1%'] },
])('$parse.name refuses what is not its kind', ({ parse, texts }) => {
  for (const text of texts) expect(() => parse(text), text).toThrow(ParseError);
});
