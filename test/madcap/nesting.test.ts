import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseConfig } from '../../src/config/load.js';
import { decode } from '../../src/madcap/wire/decode.js';
import { encode } from '../../src/madcap/wire/encode.js';
import { Option, Type } from '../../src/madcap/wire/message.js';
import { nestingOf, packNesting, unpackNesting } from '../../src/madcap/wire/nesting.js';
import { Server } from './world.js';

test("RFC 2907's Figure 4, configured by its seven relations, gives its seven bytes", () => {
  const inside = { 1: [2], 2: [3, 4], 3: [5], 4: [5], 5: [6], 6: [7], 7: [] };
  const items = Object.entries(inside).map(([n, outer]) => ({
    range: `239.${n}.0.0/16`,
    name: `S${n}`,
    inside: outer.map((m) => `S${m}`),
  }));
  const { scopes } = parseConfig(JSON.stringify({ domain: 1, node: 1, scopes: items }), 'a.yaml');
  const message = {
    type: Type.ACK,
    addrfamily: 1,
    xid: 1,
    multicastScopeList: scopes,
    nestingState: nestingOf(scopes),
  };
  expect(encode(message).toString('hex')).toContain(['0011', '0008', '07', 'fc7c1c1c0c0400'].join(''));
  expect(decode(encode(message)).nestingState).toEqual(message.nestingState);
});

test('any matrix comes back as it was, and a wrong length is refused', () => {
  const matrix = fc
    .nat(20)
    .chain((n) =>
      fc.array(fc.array(fc.boolean(), { minLength: n, maxLength: n }), { minLength: n, maxLength: n }),
    );
  const property = fc.property(matrix, (rows) => {
    const nesting = rows.map((row, index) => row.with(index, true));
    const bytes = packNesting(nesting);
    expect([unpackNesting(bytes), unpackNesting(Buffer.concat([bytes, Buffer.of(0)]))]).toEqual([
      nesting,
      undefined,
    ]);
  });
  fc.assert(property, { seed: 2907, numRuns: 50 });
});

test('a server sends the nesting only when it is asked for together with the scope list', async () => {
  const server = await Server.open();
  const { multicastScopeList: list, nestingState: nesting } = Option;
  const sent = async (...optionRequestList) => {
    const { type, multicastScopeList, nestingState } = await server.ask('GETINFO', { optionRequestList });
    return [type, multicastScopeList?.length, nestingState?.length];
  };
  expect(await sent(list)).toEqual([Type.ACK, 3, undefined]);
  expect(await sent(nesting)).toEqual([Type.ACK, undefined, undefined]);
  expect(await sent(nesting, list)).toEqual([Type.ACK, 3, 3]);
  const granted = await server.ask('REQUEST', { optionRequestList: [list, nesting] });
  expect(granted.nestingState).toBeUndefined();
});
