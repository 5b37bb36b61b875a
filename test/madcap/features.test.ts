import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MAX_RETRIES, Retries } from '../../src/madcap/server/retries.js';
import { Type } from '../../src/madcap/wire/message.js';
import { isValidAnswer } from '../../src/madcap/wire/rules.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';
import { addressesOf, errorOf, features, Server } from './world.js';

const { ACK, NAK } = Type;
const STRANGER = { from: '192.0.2.200' };
const listing = (lists) => ({ featureList: features(lists) });

describe('Shared Lease Identifier', () => {
  it('without it, only the address that got a lease can touch it', async () => {
    const server = await Server.open();
    expect((await server.ask('REQUEST', listing({ supported: [2] }))).featureList.required).toEqual([]);
    for (const type of ['RENEW', 'RELEASE']) {
      expect(errorOf(await server.ask(type, {}, STRANGER))).toEqual([NAK, 3, '']);
      expect(errorOf(await server.ask(type, listing({ required: [2] }), STRANGER))).toEqual([NAK, 3, '']);
      expect(errorOf(await server.ask(type, listing({ required: [2] })))).toEqual([NAK, 4, '0002']);
    }
    expect(errorOf(await server.ask('REQUEST', {}, STRANGER))).toEqual([NAK, 1, '0003']);
    expect(server.rig.events.map(({ kind }) => kind)).toEqual(['granted']);
  });

  it('cannot be added later, and the NAK leaves the lease as it was', async () => {
    const server = await Server.open();
    await server.ask('REQUEST', { leaseTime: 7200 });
    const lease = server.rig.store.leases.get('00aa');
    const again = { leaseTime: 5, ...listing({ supported: [2], required: [2] }) };
    expect(errorOf(await server.ask('REQUEST', again))).toEqual([NAK, 4, '0002']);
    expect(server.rig.store.leases.get('00aa')).toBe(lease);
    expect(errorOf(await server.ask('REQUEST', again, STRANGER))).toEqual([NAK, 1, '0003']);
    const fresh = await server.ask('REQUEST', { ...again, leaseIdentifier: '00bb' });
    expect(fresh).toMatchObject({ type: ACK, featureList: { required: [2] } });
  });

  it('with it, anybody who knows the ID can', async () => {
    const server = await Server.open();
    const used = features({ supported: [1, 2], required: [2] });
    expect((await server.ask('REQUEST', listing({ requested: [2] }))).featureList).toEqual(used);
    expect((await server.ask('RENEW', listing({ required: [2] }), STRANGER)).featureList).toEqual(used);
    expect(await server.ask('RELEASE', {}, STRANGER)).toMatchObject({ type: ACK, featureList: undefined });
    expect(server.rig.store.entries.map(({ action, by }) => [action, by])).toEqual([
      ['granted', 'MADCAP client 192.0.2.100'],
      ['released', 'MADCAP client 192.0.2.200'],
    ]);
  });

  it('never reaches a lease from the API', async () => {
    const server = await Server.open();
    const lease = await server.rig.request({ id: '00aa', shared: true });
    for (const type of ['REQUEST', 'RENEW', 'RELEASE']) expect((await server.ask(type)).type).toBe(NAK);
    expect(server.rig.store.leases.get('00aa')).toBe(lease);
  });
});

it('offers Server Mobility on a shared store only, where an OFFER lists no addresses', async () => {
  const server = await Server.open();
  const supported = async () =>
    (await server.ask('GETINFO', { optionRequestList: [12] })).featureList.supported;
  expect(await supported()).toEqual([1, 2]);
  server.rig.store.isShared = true;
  expect(await supported()).toEqual([0, 1, 2]);
  expect(await server.ask('DISCOVER')).toMatchObject({ type: Type.OFFER, addressRanges: undefined });
  expect((await server.ask('REQUEST', listing({ required: [0] }))).featureList.required).toEqual([0]);
});

describe('Retry After', () => {
  const patient = listing({ supported: [1] });

  /** A server without space, whose supplier promises some in ten minutes. */
  async function waiting() {
    const server = await Server.open({ ranges: [] });
    const { supplier } = server.rig.engine.host;
    const spies = [
      vi.spyOn(supplier, 'claimable').mockReturnValue({ address: 0xefc00000, length: 14 }),
      vi.spyOn(supplier, 'delay').mockReturnValue(600),
    ];
    onTestFinished(() => {
      for (const spy of spies) spy.mockRestore();
    });
    return { server, ack: await server.ask('REQUEST', patient) };
  }

  it('names a time to a client that supports it, and grants the retry', async () => {
    const { server, ack } = await waiting();
    const { rig } = server;
    expect(ack).toMatchObject({
      type: ACK,
      addressRanges: [],
      retryTime: rig.now + 600,
      featureList: { required: [1] },
    });
    expect(isValidAnswer(ack, Type.REQUEST)).toBe(true);
    expect(errorOf(await server.ask('REQUEST', { leaseIdentifier: '00bb' }))).toEqual([NAK, 0, 'ffff']);
    expect(errorOf(await server.ask('RENEW'))).toEqual([NAK, 1, '0003']);

    await rig.run(600);
    rig.engine.reconfigure({ ...rig.settings, ranges: [{ first: 0xefc00107, last: 0xefc00107 }] });
    expect(addressesOf(await server.ask('REQUEST', patient))).toEqual(['239.192.1.7']);
    expect((await server.ask('RENEW')).type).toBe(ACK);
  });

  it("ends the wait, and the demand, on its client's RELEASE", async () => {
    const { server } = await waiting();
    expect(errorOf(await server.ask('RELEASE', {}, STRANGER))).toEqual([NAK, 3, '']);
    expect(server.rig.engine.usage.report()).toMatchObject([{ waiting: 1 }]);
    expect((await server.ask('RELEASE')).type).toBe(ACK);
    expect(server.rig.engine.usage.report()).toEqual([]);
    expect(errorOf(await server.ask('RENEW'))).toEqual([NAK, 3, '']);
  });

  it("ends the wait when its client takes another server's offer", async () => {
    const { server } = await waiting();
    const group = '239.255.255.254';
    await server.ask('REQUEST', { serverIdentifier: 7 }, { group, ...STRANGER });
    expect(server.rig.engine.usage.report()).toMatchObject([{ waiting: 1 }]);
    await server.ask('REQUEST', { serverIdentifier: 7 }, { group });
    // An ACK would tell the client that the other server's lease has ended.
    expect(errorOf(await server.ask('RELEASE'))).toEqual([NAK, 3, '']);
    expect(server.rig.engine.usage.report()).toEqual([]);
  });

  it('forgets the oldest wait when there are too many, and any in time', () => {
    const time = new VirtualTime();
    const retries = new Retries(time.clock());
    for (let id = 0; id <= MAX_RETRIES; id++) retries.add({ id: String(id) }, 0);
    expect([retries.get('0'), retries.get('1')]).toEqual([undefined, { id: '1' }]);
    time.run(3600);
    expect(retries.get('1')).toBeUndefined();
  });
});

it('is silent at an obstacle, whatever time the client has, and grants the retransmission', async () => {
  const server = await Server.open();
  const obstacle = vi.spyOn(server.rig.engine.host.supplier, 'obstacle');
  onTestFinished(() => obstacle.mockRestore());
  obstacle.mockReturnValue({ stops: 'all', text: 'The clock may be wrong.' });
  for (const type of ['DISCOVER', 'REQUEST', 'RENEW'])
    expect(await server.ask(type, { xid: 99 })).toBeUndefined();
  expect(await server.ask('REQUEST', { currentTime: server.rig.now + 86_400 })).toBeUndefined();
  expect(server.refusals.map(([, , why]) => why)).toEqual(
    Array(4).fill(expect.stringContaining('may be wrong')),
  );
  obstacle.mockReturnValue(undefined);
  expect((await server.ask('REQUEST', { xid: 99 })).type).toBe(ACK);
});
