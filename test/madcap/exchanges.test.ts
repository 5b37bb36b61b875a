import { describe, expect, it } from 'vitest';
import { GLOBAL_SCOPE, LOCAL_SCOPE } from '../../src/address/scope.js';
import { planOf } from '../../src/cli/mascctl/madcap/flags.js';
import { leaseJson } from '../../src/cli/mascctl/madcap/output.js';
import { decode } from '../../src/madcap/wire/decode.js';
import { encode } from '../../src/madcap/wire/encode.js';
import { Type } from '../../src/madcap/wire/message.js';
import { addressesOf, GROUP, ORG, World } from './world.js';

const GLOBAL = GLOBAL_SCOPE.first;

async function twoServers() {
  const world = new World();
  const short = await world.add({ ranges: ['225.1.1.0/24'], maxTime: 600 });
  const long = await world.add({ ranges: ['225.1.2.0/24'] });
  return { world, short, long };
}

describe('Appendix A', () => {
  it('1: both servers list their scopes', async () => {
    const { world } = await twoServers();
    const replies = await world.does(GROUP, (client) => client.scopes('en'));
    expect(world.trace).toEqual(['GETINFO to 239.255.255.254', 'ACK from 192.0.2.1', 'ACK from 192.0.2.2']);
    for (const { message } of replies)
      expect(message.multicastScopeList.map(({ names }) => names[0].name)).toEqual([
        'Local',
        'Organization-Local',
        'Global',
      ]);
  });

  it('2 to 5: discovery, extension, release, and a unicast request', async () => {
    const { world, short, long } = await twoServers();
    const { message } = await world.does(GROUP, (client) => client.request([GLOBAL], [], { time: 7200 }));
    expect(world.trace).toEqual([
      'DISCOVER to 239.255.255.254',
      'OFFER from 192.0.2.1',
      'OFFER from 192.0.2.2',
      'REQUEST to 239.255.255.254',
      'ACK from 192.0.2.2',
    ]);
    expect(message).toMatchObject({
      leaseTime: 7200,
      multicastScope: GLOBAL,
      serverIdentifier: long.address,
    });
    expect(addressesOf(message)).toEqual([expect.stringMatching(/^225\.1\.2\./)]);
    expect(short.rig.engine.status).toMatchObject({ offers: 0, leases: 0 });

    await long.rig.run(3600);
    const renewed = await world.does(long.to, (client) => client.renew([long.to], { time: 7200 }));
    expect(world.trace).toEqual(['RENEW to 192.0.2.2', 'ACK from 192.0.2.2']);
    expect(renewed.message).toMatchObject({
      leaseTime: 7200,
      multicastScope: GLOBAL,
      addressRanges: message.addressRanges,
    });
    expect(long.rig.store.leases.get('00aa').expires).toBe(long.rig.now + 7200);

    await long.rig.run(1800);
    await world.does(long.to, (client) => client.release([long.to]));
    expect(world.trace).toEqual(['RELEASE to 192.0.2.2', 'ACK from 192.0.2.2']);
    expect(long.rig.store.leases.size).toBe(0);

    await world.does(long.to, (client) => client.request([GLOBAL], [long.to], { time: 60 }), '00bb');
    expect(world.trace).toEqual(['REQUEST to 192.0.2.2', 'ACK from 192.0.2.2']);
    expect([...long.rig.store.leases.keys()]).toEqual(['00bb']);
  });
});

describe('the client', () => {
  it('repeats a message unchanged at 4, 12 and 28 s, and gives up at 60', async () => {
    const world = new World();
    expect(await world.does(GROUP, (client) => client.request([ORG], [], {}))).toBeUndefined();
    expect(world.sent).toEqual([0, 4, 12, 28].map((at) => ({ at, data: world.sent[0].data })));
    expect(world.time.now).toBe(60);
  });

  it('gets one lease though the first ACK is lost', async () => {
    const { world, long } = await twoServers();
    world.loses = () => world.time.now < 1;
    const { message } = await world.does(long.to, (client) => client.request([GLOBAL], [long.to], {}));
    expect([message.type, world.sent.length, long.rig.store.transactions]).toEqual([Type.ACK, 2, 1]);
  });

  it('moves on to a scope with room, and finds the server that has its lease', async () => {
    const { world, short, long } = await twoServers();
    const servers = [short.to, long.to];
    const { message } = await world.does(GROUP, (client) =>
      client.request([LOCAL_SCOPE.first, GLOBAL], servers, {}),
    );
    expect(message.multicastScope).toBe(GLOBAL);
    await world.does(GROUP, (client) => client.release(servers));
    expect(world.trace).toEqual([
      'RELEASE to 192.0.2.1',
      'NAK from 192.0.2.1',
      'RELEASE to 192.0.2.2',
      'ACK from 192.0.2.2',
    ]);
  });

  it('asks past a server that is silent for a fault of its own, and waits for one that holds the lease', async () => {
    const { world, short, long } = await twoServers();
    await world.does(long.to, (client) => client.request([GLOBAL], [long.to], {}));
    const renew = () => world.does(GROUP, (client) => client.renew([short.to, long.to], {}));
    const silence = (server) => (reply) => decode(reply).serverIdentifier === server.address;
    world.loses = silence(short);
    expect((await renew()).message).toMatchObject({ type: Type.ACK, serverIdentifier: long.address });
    world.loses = silence(long);
    expect(await renew()).toBeUndefined();
  });

  it.each(['unicast', 'multicast'])('gets the same lease when it repeats a request by %s', async (how) => {
    const { world, short, long } = await twoServers();
    const [to, servers] = how === 'unicast' ? [long.to, [long.to]] : [GROUP, [short.to, long.to]];
    const request = () => world.does(to, (client) => client.request([ORG, GLOBAL], servers, {}));
    const first = addressesOf((await request()).message);
    const { message } = await request();
    expect(message).toMatchObject({ type: Type.ACK, serverIdentifier: long.address });
    expect([short.rig.store.leases.size, long.rig.store.leases.size]).toEqual([0, 1]);
    expect(addressesOf(message)).toEqual(first);
  });

  it('is not stopped by one server that refuses everything', async () => {
    const world = new World();
    const skewed = await world.add();
    const good = await world.add();
    skewed.rig.clock.wall = () => world.clock.wall() + 7200;
    const servers = [skewed.to, good.to];
    const request = (client) => client.request([LOCAL_SCOPE.first, ORG], servers, {});
    const renew = (client) => client.renew(servers, {});
    for (const procedure of [request, renew])
      expect(await world.does(GROUP, procedure)).toMatchObject({
        from: good.to,
        message: { type: Type.ACK },
      });
    // The skewed one may be the one that has it.
    expect((await world.does(GROUP, renew, '00bb')).message.error.code).toBe(2);

    await world.does(skewed.to, (client) => client.request([LOCAL_SCOPE.first, ORG], [skewed.to], {}));
    expect(world.trace).toEqual(['REQUEST to 192.0.2.1', 'NAK from 192.0.2.1']);
  });

  it('counts a lease from when it asked, however late the ACK', async () => {
    const { world, long } = await twoServers();
    world.loses = () => world.time.now < 20;
    const reply = await world.does(long.to, (client) => client.request([GLOBAL], [long.to], { time: 60 }));
    const shown = leaseJson(reply);
    expect(Date.parse(shown.expires) / 1000).toBe(long.rig.store.leases.get('00aa').expires);
    // With no Start Time it has started, whatever the server's clock says.
    reply.message.currentTime = long.rig.now - 600;
    expect(leaseJson(reply).state).toBe('active');
  });

  it('takes no start on a day that does not exist', () => {
    expect(planOf({ start: '2032-02-29T23:30-02:00' }, 0).start).toBe(Date.UTC(2032, 2, 1, 1, 30) / 1000);
    expect(() => planOf({ start: '2030-02-29T20:00Z' }, 0)).toThrow('--start: expected');
  });

  it('ignores answers that are not its own, or break Table 5', async () => {
    const world = new World();
    const asked = world.client.ask({ type: Type.RELEASE, addrfamily: 1, leaseIdentifier: 'aa' }, GROUP);
    const { xid } = decode(world.sent[0].data);
    const good = { type: Type.ACK, addrfamily: 1, xid, leaseIdentifier: 'aa', serverIdentifier: 1 };
    const flaws = [
      { xid: xid - 1 },
      { leaseIdentifier: 'ab' },
      { leaseTime: 5 },
      { serverIdentifier: undefined },
      { type: Type.OFFER },
      { type: 99 },
    ];
    for (const flaw of [...flaws, { serverIdentifier: 2 }])
      world.client.receive(encode({ ...good, ...flaw }), GROUP);
    expect(await asked).toMatchObject([{ message: { serverIdentifier: 2 } }]);
  });
});
