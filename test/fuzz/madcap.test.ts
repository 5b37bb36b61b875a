import { deepStrictEqual, ok } from 'node:assert';
import { offset } from '../../src/address/address.js';
import { DEFAULT_SCOPES } from '../../src/address/scope.js';
import { parseAddress, parseRange } from '../../src/address/text.js';
import { decode } from '../../src/madcap/wire/decode.js';
import { encode } from '../../src/madcap/wire/encode.js';
import { describeError, ErrorCode } from '../../src/madcap/wire/errors.js';
import { MAX_MESSAGE, Type, typeName } from '../../src/madcap/wire/message.js';
import { nestingOf } from '../../src/madcap/wire/nesting.js';
import { ORG, Server, settle } from '../madcap/world.js';
import { Dice } from './dice.js';
import { fuzzTest } from './run.js';

const SITE = { ...parseRange('ff15::/16'), names: [], ttl: 255, inside: [] };
const SCOPES = [...DEFAULT_SCOPES, SITE];
const SPACES = [
  { addrfamily: 1, scope: ORG, first: parseAddress('239.192.1.0') },
  { addrfamily: 2, scope: SITE.first, first: parseAddress('ff15::8000:0') },
];

/** A request that is valid for its type, with a few more options that may or may not belong there. */
function generate(dice, { rig: { now }, address }) {
  const { addrfamily, scope, first } = dice.pick(SPACES);
  const { DISCOVER, REQUEST, RENEW, RELEASE, GETINFO } = Type;
  const type = dice.mostly(dice.pick([DISCOVER, REQUEST, REQUEST, RENEW, RELEASE, GETINFO]), 4);
  const time = () => dice.pick([60, 3600, 86_400, dice.edge(32)]);
  const moment = () => dice.mostly(now + dice.pick([0, -60, 60, 86_400]));
  const words = () => dice.some(2, () => dice.mostly(dice.below(3), 16));
  const extras = [
    () => ({ leaseTime: time() }),
    () => ({ minimumLeaseTime: time() }),
    () => ({ serverIdentifier: dice.mostly(address) }),
    () => ({ startTime: moment(), currentTime: dice.mostly(now) }),
    () => ({ maximumStartTime: moment(), currentTime: now }),
    () => ({
      numberOfAddresses: { min: dice.mostly(dice.below(3), 16), desired: dice.pick([2, 5, dice.edge(16)]) },
    }),
    () => ({
      addressRanges: dice.some(3, () => ({
        first: offset(first, dice.below(300)),
        size: dice.mostly(2, 16),
      })),
    }),
    () => ({ featureList: { supported: words(), requested: words(), required: words() } }),
    () => ({ requestedLanguage: dice.pick(['en', 'FR', '', '\xff']) }),
    () => ({ leaseIdentifier: 'ab'.repeat(dice.pick([255, 256, 1024, 1025])) }),
    () =>
      dice.pick([
        {
          multicastScopeList: SCOPES.filter((one) => typeof one.first === typeof first),
          nestingState: nestingOf(SCOPES),
        },
        { error: { code: dice.below(6), extra: dice.octets(dice.below(6)) }, retryTime: moment() },
      ]),
  ];
  return encode({
    type,
    addrfamily,
    xid: dice.mostly(dice.below(2 ** 32)),
    leaseIdentifier: `00${(16 + dice.below(24)).toString(16)}`,
    ...((type === DISCOVER || type === REQUEST) && { multicastScope: scope }),
    ...(type === GETINFO && { optionRequestList: [dice.pick([9, 11, 12]), dice.below(19)] }),
    ...Object.assign({}, ...dice.some(3, () => dice.pick(extras)())),
  });
}

function checkDecoder(input, count) {
  const message = decode(input);
  if (!message) return;
  count(message.malformed === undefined ? 'decoded: whole' : 'decoded: with a malformed option');
  if (message.error) ok(describeError(message.error, 0));
  if (message.malformed === undefined)
    deepStrictEqual({ ...decode(encode(message)), present: 0 }, { ...message, present: 0 });
}

async function open(seed, count) {
  const dice = new Dice(seed);
  const server = await Server.open({
    ranges: ['239.192.1.0/24', 'ff15::8000:0/104'],
    scopes: SCOPES,
    maxAddresses: 64,
    madcap: { maxLeasesPerClient: 24 },
  });
  return {
    next: () => dice.spoil(generate(dice, server)).subarray(0, MAX_MESSAGE),
    async feed(input) {
      checkDecoder(input, count);
      const from = dice.chance(0.9) ? '192.0.2.100' : '2001:db8::1';
      const sent = server.deliver(input, { from, group: dice.chance(0.2) ? '239.255.255.254' : undefined });
      await settle();
      if (server.failures.length > 0) throw server.failures[0];
      for (const data of sent) {
        const reply = decode(data);
        ok(reply && reply.malformed === undefined && reply.xid === input.readUInt32BE(4), 'a bad reply');
        if (reply.error) count(`refused: ${Object.keys(ErrorCode)[reply.error.code]}`);
        else count(`accepted: ${typeName(input[1])}`);
      }
    },
    rest() {
      if (dice.chance(0.05)) server.rig.time.run(dice.pick([1, 100, 7200]));
    },
    close() {
      for (const [why, times] of Object.entries(server.server.counters.ignored))
        count(`ignored: ${why}`, times);
      const leased = [...server.rig.store.leases.values()].flatMap((lease) => lease.addresses);
      deepStrictEqual(new Set(leased).size, leased.length, 'an address is in two leases');
    },
  };
}

fuzzTest(
  { name: 'MADCAP', open },
  {
    quick: 3000,
    full: 1_000_000,
    reaches: [
      ...['DISCOVER', 'REQUEST', 'RENEW', 'RELEASE', 'GETINFO'].map((type) => `accepted: ${type}`),
      ...Object.keys(ErrorCode).map((name) => `refused: ${name}`),
      'ignored: garbled',
    ],
  },
);
