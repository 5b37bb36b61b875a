import { describe, expect, it } from 'vitest';
import { DEFAULT_SCOPES, LOCAL_SCOPE, ORGANIZATION_SCOPE } from '../../src/address/scope.js';
import { formatAddress, parseAddress, parseRange } from '../../src/address/text.js';
import { serverGroups } from '../../src/madcap/groups.js';
import { MAX_RESPONSES, ResponseCache } from '../../src/madcap/server/response-cache.js';
import { MAX_COMMITTING } from '../../src/madcap/server/server.js';
import { decode } from '../../src/madcap/wire/decode.js';
import { invalidRequest } from '../../src/madcap/wire/errors.js';
import { Type } from '../../src/madcap/wire/message.js';
import { addressesOf, errorOf, features, GROUP, Server, settle } from './world.js';

const { ACK, NAK, OFFER } = Type;
const NOW = 1_800_000_000;
const block = (first, size = 1) => [{ first: parseAddress(first), size }];
const scope = (range, names = []) => ({ ...parseRange(range), names, ttl: 9, inside: [] });

describe('errors', () => {
  it.each([
    ['an unknown scope', 'REQUEST', { multicastScope: 0xef010000 }, 0, '0004'],
    ['a scope without room', 'REQUEST', { multicastScope: LOCAL_SCOPE.first }, 0, 'ffff'],
    ['a start too far off', 'REQUEST', { startTime: NOW + 1e8, currentTime: NOW }, 0, '0006'],
    ['too many addresses', 'REQUEST', { numberOfAddresses: { min: 2000, desired: 2000 } }, 0, '0007'],
    ['no addresses', 'REQUEST', { numberOfAddresses: { min: 0, desired: 0 } }, 0, '0007'],
    ['an address from elsewhere', 'REQUEST', { addressRanges: block('239.192.9.9') }, 0, '000a'],
    ['a huge block', 'REQUEST', { addressRanges: block('239.192.1.0', 0xffff) }, 0, '000a'],
    ['a minimum time too long', 'REQUEST', { minimumLeaseTime: 1e8 }, 0, '000e'],
    ['a latest start that has passed', 'REQUEST', { maximumStartTime: NOW - 9, currentTime: NOW }, 0, '000f'],
    ['a long Lease Identifier', 'REQUEST', { leaseIdentifier: 'aa'.repeat(256) }, 0, '0003'],
    ['a missing option', 'DISCOVER', { multicastScope: undefined }, 1, '0004'],
    ['a forbidden option', 'RELEASE', { leaseTime: 5 }, 1, '0001'],
    ["another server's name", 'REQUEST', { serverIdentifier: 7 }, 1, '0002'],
    ['Retry After as a demand', 'REQUEST', { featureList: features({ required: [1] }) }, 1, '000c'],
    ['an unknown type', 'GETINFO', { type: 99 }, 1, 'ffff'],
    ['an unknown family', 'GETINFO', { addrfamily: 9 }, 1, 'ffff'],
    ['a skewed clock', 'DISCOVER', { currentTime: NOW - 1801 }, 2, NOW.toString(16)],
    ['an unknown lease', 'RENEW', {}, 3, ''],
    ['an unknown lease', 'RELEASE', {}, 3, ''],
    ['unknown features', 'REQUEST', { featureList: features({ required: [0, 2, 77] }) }, 4, '0000004d'],
  ])('%s in a %s', async (_, type, options, code, extra) => {
    const server = await Server.open();
    expect(errorOf(await server.ask(type, options))).toEqual([NAK, code, extra]);
    expect([server.rig.store.leases.size, server.refusals.length]).toEqual([0, 1]);
  });

  it('leaves unanswered a NAK, a stranger, a nameless message and a DISCOVER that it cannot meet', async () => {
    const server = await Server.open({ allows: (client) => client !== '198.51.100.1' });
    expect(await server.ask('NAK', { error: invalidRequest() })).toBeUndefined();
    expect(await server.ask('NAK')).toBeUndefined();
    expect(await server.ask('GETINFO', {}, { from: '198.51.100.1' })).toBeUndefined();
    expect(await server.ask('GETINFO', { leaseIdentifier: undefined })).toBeUndefined();
    expect(await server.ask('DISCOVER', { minimumLeaseTime: 1e8 })).toBeUndefined();
    expect(server.server.counters.ignored).toMatchObject({
      nak: 2,
      'not-allowed': 1,
      garbled: 1,
      unsatisfiable: 1,
    });
  });

  it('refuses a DISCOVER under the ID of a lease', async () => {
    const server = await Server.open();
    await server.ask('REQUEST');
    expect(errorOf(await server.ask('DISCOVER', {}, { group: GROUP.host }))).toEqual([NAK, 1, '0003']);
  });

  it('wants a multicast REQUEST to name its server, and RENEW by unicast', async () => {
    const server = await Server.open();
    expect(errorOf(await server.ask('REQUEST', {}, { group: GROUP.host }))).toEqual([NAK, 1, '0002']);
    expect(errorOf(await server.ask('RENEW', {}, { group: GROUP.host }))).toEqual([NAK, 1, 'ffff']);
  });

  it('is silent while the store fails, and grants the retransmission', async () => {
    const server = await Server.open();
    for (const type of ['REQUEST', 'RENEW', 'RELEASE']) {
      const data = server.message(type);
      server.rig.store.failure = 'the database is restarting';
      const sent = server.deliver(data);
      await settle();
      expect(sent, type).toEqual([]);
      expect(server.refusals.at(-1)[2]).toContain('the database is restarting');
      server.rig.store.failure = undefined;
      server.deliver(data, {}, sent);
      await settle();
      expect(sent.map((reply) => decode(reply).type)).toEqual([ACK]);
    }
  });
});

describe('a client that must start now, by its own clock', () => {
  it.each([-1800, -2, 0, 2, 1800])('gets all its time from then when it is off by %i s', async (skew) => {
    const server = await Server.open();
    const now = NOW + skew;
    const terms = { startTime: now, maximumStartTime: now, leaseTime: 60, minimumLeaseTime: 60 };
    for (const type of ['DISCOVER', 'REQUEST', 'RENEW']) {
      const answer = await server.ask(type, { ...terms, currentTime: now });
      expect(answer, type).toMatchObject({ error: undefined, startTime: now, leaseTime: 60 });
    }
    expect(server.rig.store.leases.get('00aa').expires).toBe(Math.max(now, NOW) + 60);
  });

  it('is not refused for a tick or a delay, but is for a start after its own latest', async () => {
    const server = await Server.open();
    await server.rig.run(4);
    expect((await server.ask('REQUEST', { maximumStartTime: NOW, currentTime: NOW + 1 })).type).toBe(ACK);
    const late = { startTime: NOW + 9, maximumStartTime: NOW + 8, currentTime: NOW };
    expect(errorOf(await server.ask('RENEW', late))).toEqual([NAK, 0, '000f']);
  });
});

describe('the response cache', () => {
  it('acts once on a message that comes again, during its commit or after', async () => {
    const server = await Server.open();
    for (const data of [server.message('REQUEST'), server.message('RELEASE')]) {
      const sent = server.deliver(data, {}, server.deliver(data));
      await server.rig.run(59);
      server.deliver(data, {}, sent);
      expect(sent).toEqual([sent[0], sent[0]]);
      expect(decode(sent[0]).type).toBe(ACK);
    }
    expect(server.rig.events.map(({ kind }) => kind)).toEqual(['granted', 'released']);
  });

  it('is bounded in time and size', () => {
    const cache = new ResponseCache();
    const response = Buffer.alloc(1);
    cache.set('a', response, 0);
    cache.set('b', response, 59);
    expect([cache.get('b', 118), cache.get('a', 180)]).toEqual([response, undefined]);
    for (let key = 0; key < 3 * MAX_RESPONSES; key++) cache.set(String(key), response, 200);
    expect(cache.size).toBeLessThanOrEqual(2 * MAX_RESPONSES);
  });

  it('drops requests while too many wait for the store', async () => {
    const server = await Server.open();
    for (let n = 0; n <= MAX_COMMITTING; n++) server.deliver(server.message('REQUEST'));
    await settle();
    expect(server.server.counters.ignored.overload).toBe(1);
    expect((await server.ask('RELEASE')).type).toBe(ACK);
  });
});

describe('leases', () => {
  const ONE = { ranges: ['239.192.1.7'] };
  const other = { leaseIdentifier: '00bb' };

  it('holds an offer for its client, and for the offer hold only', async () => {
    const server = await Server.open(ONE);
    expect(addressesOf(await server.ask('DISCOVER'))).toEqual(['239.192.1.7']);
    await server.rig.run(59);
    expect((await server.ask('REQUEST', other)).type).toBe(NAK);
    await server.rig.run(3);
    const { type, addressRanges } = await server.ask('DISCOVER', other);
    expect(type).toBe(OFFER);
    expect(addressesOf(await server.ask('REQUEST', { ...other, addressRanges }))).toEqual(['239.192.1.7']);
  });

  it('starts later if asked, and keeps the address for the extra time', async () => {
    const server = await Server.open({ ...ONE, madcap: { extraAllocationTime: 100 } });
    const terms = { startTime: NOW + 500, leaseTime: 60 };
    expect(await server.ask('REQUEST', { ...terms, currentTime: NOW + 1800 })).toMatchObject({
      type: ACK,
      ...terms,
      currentTime: NOW,
    });
    await server.rig.run(659);
    expect((await server.ask('REQUEST', other)).type).toBe(NAK);
    await server.rig.run(3);
    expect((await server.ask('REQUEST', other)).type).toBe(ACK);
  });

  it('limits each client', async () => {
    const server = await Server.open({ madcap: { maxLeasesPerClient: 1 } });
    await server.ask('REQUEST');
    expect(errorOf(await server.ask('REQUEST', other))).toEqual([NAK, 0, 'ffff']);
    expect((await server.ask('REQUEST', other, { from: '192.0.2.101' })).type).toBe(ACK);
  });

  it('leases IPv6 addresses, and renews them in their own family', async () => {
    const scopes = [...DEFAULT_SCOPES, scope('ff15::/16')];
    const server = await Server.open({ ranges: ['ff15::8000:0/120'], scopes });
    const multicastScope = parseAddress('ff15::');
    const ack = await server.ask('REQUEST', {
      addrfamily: 2,
      multicastScope,
      numberOfAddresses: { min: 1, desired: 3 },
    });
    expect(addressesOf(ack)).toEqual(Array(3).fill(expect.stringMatching(/^ff15::8000:/)));
    expect(await server.ask('RENEW')).toMatchObject({
      addrfamily: 2,
      multicastScope,
      addressRanges: ack.addressRanges,
    });
  });

  it("serves Windows' habits: scopes first, then one address at a time under 17-octet IDs", async () => {
    const server = await Server.open();
    const id = (n) => `00${String(n).padStart(32, '0')}`;
    const { multicastScopeList } = await server.ask(
      'GETINFO',
      { leaseIdentifier: id(0) },
      { group: GROUP.host },
    );
    const addresses = new Set();
    for (let n = 1; n <= 5; n++) {
      const options = {
        leaseIdentifier: id(n),
        multicastScope: multicastScopeList[1].first,
        numberOfAddresses: { min: 1, desired: 1 },
      };
      const { serverIdentifier } = await server.ask('DISCOVER', options, { group: GROUP.host });
      addresses.add(
        ...addressesOf(await server.ask('REQUEST', { ...options, serverIdentifier }, { group: GROUP.host })),
      );
    }
    expect(addresses.size).toBe(5);
  });
});

describe('scopes', () => {
  const names = [
    { language: 'de', name: 'Zentrale', isDefault: false },
    { language: 'en', name: 'Head office', isDefault: true },
    { language: 'fr', name: 'Siège', isDefault: false },
  ];

  it.each([
    [undefined, ['Zentrale', 'Head office', 'Siège']],
    ['FR', ['Siège']],
    ['it', ['Head office']],
    ['', ['Head office']],
  ])('are named for the language %j', async (requestedLanguage, expected) => {
    const server = await Server.open({ scopes: [{ ...ORGANIZATION_SCOPE, names }, scope('ff15::/16')] });
    const { multicastScopeList } = await server.ask('GETINFO', { requestedLanguage });
    expect(multicastScopeList.map((one) => one.names.map(({ name }) => name))).toEqual([expected]);
  });

  it('fit a datagram however long their names', async () => {
    const long = [{ language: 'en', name: 'x'.repeat(255), isDefault: true }];
    const server = await Server.open({
      scopes: Array.from({ length: 255 }, (_, n) => scope(`239.${n}.0.0/16`, long)),
    });
    expect((await server.ask('GETINFO')).multicastScopeList).toHaveLength(255);
  });

  it("are cut to those that surely apply on a wider scope's group", async () => {
    const server = await Server.open({ ranges: ['239.255.1.0/24'] });
    const wide = { group: '239.195.255.254' };
    const { multicastScopeList } = await server.ask('GETINFO', {}, wide);
    expect(multicastScopeList.map(({ names }) => names[0].name)).toEqual(['Organization-Local', 'Global']);
    const local = { multicastScope: LOCAL_SCOPE.first };
    expect(await server.ask('DISCOVER', local, wide)).toBeUndefined();
    expect((await server.ask('DISCOVER', local, { group: GROUP.host })).type).toBe(OFFER);
  });

  it('each have a server group, but for the global ones', () => {
    const scopes = [...DEFAULT_SCOPES, scope('ff15::/112'), scope('ff1e::/16')];
    expect(serverGroups(scopes, 4).map(formatAddress)).toEqual(['239.255.255.254', '239.195.255.254']);
    expect(serverGroups(scopes, 6).map(formatAddress)).toEqual([
      'ff03:ffff:ffff:ffff:ffff:ffff:ffff:fffe',
      'ff15::fffe',
    ]);
  });
});
