import { expect, test } from 'vitest';
import { parsePrefix } from '../../src/address/text.js';
import { sentence } from '../../src/cli/mascctl/commands/watch.js';
import * as peers from '../../src/cli/mascctl/show/peers.js';
import * as prefixes from '../../src/cli/mascctl/show/prefixes.js';
import { columns } from '../../src/cli/table.js';
import { peerJson, prefixesJson } from '../../src/daemon/services/masc/json.js';
import { Role } from '../../src/masc/wire/claim.js';
import { DAY, HOUR } from '../../src/time/duration.js';

const NOW = 1_800_000_000;
const holding = (prefix, left, more = {}) => ({
  ...parsePrefix(prefix),
  since: NOW,
  expires: NOW + left,
  deprecated: false,
  parent: 0,
  ...more,
});

test('show prefixes sets local beside managed, and says when the rest will come', () => {
  const sets = {
    managed: [holding('239.192.0.0/20', 30 * DAY), holding('239.193.0.0/24', HOUR, { deprecated: true })],
    local: [holding('239.192.1.0/24', 9 * DAY), holding('239.192.4.0/24', 90)],
    suspended: [holding('239.192.5.0/24', DAY)],
    pending: [holding('ff18::/96', DAY, { parent: 64500, kind: 'new', set: 'managed', wonIn: 47 * HOUR })],
  };
  const unmet = [
    { set: 'local', within: parsePrefix('239/8'), addresses: 256, cause: 'delay', claimIn: 300 },
  ];
  expect(prefixes.render(prefixesJson(sets, unmet), NOW).split('\n')).toEqual([
    'MANAGED         TIME LEFT        FROM  LOCAL           TIME LEFT',
    '239.192.0.0/20  30d              pool  239.192.1.0/24  9d',
    '                                       239.192.4.0/24  1m 30s',
    '                                       239.192.5.0/24  1d (suspended)',
    '239.193.0.0/24  1h (deprecated)  pool  none',
    '',
    'Suspended space is not used. It is in a clash (see "mascctl show clashes"), or the clock is in doubt.',
    '',
    'PENDING    FROM   SET      KIND  WON IN',
    'ff18::/96  64500  managed  new   1d 23h',
    '',
    'Wanted: 256 local addresses in 239.0.0.0/8: the claim goes out in 5m',
  ]);
});

test("show peers gives the peer's role and last error, and escapes control characters", () => {
  const peer = peerJson({
    settings: { address: '192.0.2.2', name: 'a\x1b\nb', localRole: Role.CHILD, domain: 64500 },
    state: 'idle',
    since: NOW - 5,
    retryIn: 54.2,
    lastError: { at: NOW - 5, text: 'hold timer expired' },
    sessions: [],
  });
  expect(peers.render([peer], NOW).split('\n')).toEqual([
    'PEER       NAME        ROLE    DOMAIN  STATE  SINCE   RETRY IN  LAST ERROR',
    '192.0.2.2  a\\x1b\\x0ab  parent  64500   idle   5s ago  55s       hold timer expired (5s ago)',
  ]);
});

test('a name cannot reorder or break the line that it is in, and keeps the joiners that it is spelt with', () => {
  expect(columns([['a\u202eb\u2028', '239.1.1.1']])).toBe('a\\u{202e}b\\u{2028}  239.1.1.1');
  expect(columns([['\u0645\u06cc\u200c\u0631\u0648\u062f']])).toBe('\u0645\u06cc\u200c\u0631\u0648\u062f');
});

test('watch sets the lines of an event under each other', () => {
  expect(sentence({ time: '2030-01-31T20:00:00.123Z', level: 'info', text: 'one\ntwo' }).split('\n')).toEqual(
    ['2030-01-31T20:00:00Z  info   one', '                             two'],
  );
});
