import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { CallError, NmosClient } from '../../../src/daemon/services/nmos/http/client.js';
import { Registries } from '../../../src/daemon/services/nmos/registry/registries.js';
import { startPlant } from '../../nmos/fake/plant.js';

describe('against the fake registry', () => {
  async function follow(registry, senders = 4) {
    const plant = await startPlant({ registry });
    const device = await plant.addDevice({ senders });
    await plant.addDevice({ senders: 1, registeredAt: 'v1.2' });
    const client = new NmosClient({
      registries: [plant.registry.url],
      networks: [parsePrefix('127.0.0.1/32')],
    });
    const view = new Registries(client, () => {});
    onTestFinished(() => {
      view.stop();
      client.close();
      plant.close();
    });
    view.follow([plant.registry.url]);
    const until = (expected) =>
      expect.poll(() => view.statuses()[0], { interval: 10, timeout: 5000 }).toMatchObject(expected);
    return { plant, device, view, until };
  }

  test.each([
    [{ pageLimit: 2, slashRedirect: true, forbiddenLinks: true }, { problem: undefined }],
    [{ noPaging: true }, {}],
    [{ needsSecure: true }, { problem: undefined }],
    [{ noSync: true }, { state: 'behind', complete: false }],
    [{ noDowngrade: true }, { senders: 4 }],
    [{ noSubscriptions: true, pageLimit: 2 }, { state: 'polling' }],
    [{ forbiddenSocket: true }, { state: 'polling', problem: expect.stringMatching(/nmos.networks/) }],
    [
      { repeatsPage: true, pageLimit: 2 },
      { complete: false, problem: expect.stringMatching(/not move/) },
    ],
  ])('with %j', async (quirks, expected) => {
    const { plant, until } = await follow({ quirks });
    await until({ version: 'v1.3', state: 'subscribed', complete: true, senders: 5, ...expected });
    expect(plant.offences).toEqual([]);
  });

  test('it asks for no pause between messages, and is behind a registry that makes one', async () => {
    const { plant, device, view, until } = await follow({ quirks: { leastPause: 200 } }, 400);
    await until({ state: 'behind', complete: false, senders: 401 });
    const late = device.addSender({ label: 'late' });
    plant.registry.quirks.leastPause = 0;
    await until({ state: 'subscribed', complete: true, problem: undefined, senders: 402 });
    expect(view.senders.has(late.id)).toBe(true);
    expect([...plant.registry.sockets.values()].map(({ rate }) => rate)).toEqual([0, 0, 0, 0]);
  });

  test('it follows changes, and a restart', async () => {
    const { plant, device, view, until } = await follow({ versions: ['v1.2'] });
    await until({ version: 'v1.2', complete: true });
    const sender = device.addSender({ label: 'late', format: 'audio' });
    await until({ senders: 6 });
    expect(view.senders.get(sender.id)).toMatchObject({ label: 'late', multicast: true });
    plant.registry.restart({ empty: true });
    await until({ state: 'subscribed', complete: true, senders: 0 });
    device.register();
    await until({ senders: 5 });
  });
});

describe('in virtual time', () => {
  const ID = '00000000-0000-4000-8000-000000000001';
  const flow = (version) => ({ id: ID, version: `${version}:0` });
  const pass = (seconds) => vi.advanceTimersByTimeAsync(seconds * 1000);

  const many = (count, version) =>
    Array.from({ length: count }, (_, n) => ({
      ...flow(version),
      id: ID.slice(0, -4) + String(n + 1).padStart(4, '0'),
    }));
  const tell = (site, data) => site.socket.message({ grain: { data } });
  const sync = (site, flows) =>
    tell(
      site,
      flows.map((one) => ({ pre: one, post: one })),
    );

  /** Each of `sites` is a registry: `{ flows, down, noSockets, noSync, headers }`. */
  function follow(sites) {
    vi.useFakeTimers();
    const reach = (href) => {
      const site = sites[new URL(href).host];
      site.calls = (site.calls ?? 0) + 1;
      if (site.down) throw new CallError('refused');
      return site;
    };
    const answer = (json, status = 200) => ({ status, headers: {}, json, complaint: `answered ${status}` });
    const client = {
      async get(href) {
        const { flows, headers = {} } = reach(href);
        if (href.includes('/flows')) return { ...answer(flows), headers };
        return answer(href.endsWith('query/') ? ['v1.3/'] : []);
      },
      send: async (_method, href, body) =>
        answer({ ws_href: href + body.resource_path }, reach(href).noSockets ? 501 : 201),
      async listen(href, listener) {
        if (href.endsWith('/flows')) {
          const site = Object.assign(reach(href), { socket: listener });
          if (!site.noSync) sync(site, site.flows);
        }
        return () => {};
      },
    };
    const told = [];
    const view = new Registries(
      client,
      ({ flows }) => flows.has(ID) && told.push(view.flows.get(ID)?.version),
    );
    onTestFinished(() => {
      view.stop();
      vi.useRealTimers();
    });
    view.follow(Object.keys(sites).map((host) => `http://${host}`));
    return { view, told };
  }
  function crash(site) {
    site.down = true;
    site.socket.closed('gone');
  }

  test('the later version counts, and a registry that is down does not outvote one that is up', async () => {
    const [a, b] = [{ flows: [flow(9)] }, { flows: [flow(10)] }];
    const { view, told } = follow({ a, b });
    await pass(1);
    crash(b);
    await pass(1);
    expect(view.statuses()).toMatchObject([
      { complete: true },
      { state: 'down', complete: false, problem: 'refused' },
    ]);
    a.socket.message({ grain: { data: [{ pre: flow(9) }] } });
    await pass(1);
    b.down = false;
    await pass(10);
    view.follow(['http://a']);
    await pass(1);
    expect(told).toEqual(['10:0', '9:0', undefined, '10:0', undefined]);
  });

  test('an outage removes nothing, is retried ever more slowly, and what it hid is found', async () => {
    const a = { flows: [flow(1)] };
    const { view, told } = follow({ a });
    await pass(1);
    crash(a);
    a.calls = 0;
    await pass(80);
    expect(a.calls).toBeLessThan(25);
    expect(told).toEqual(['1:0']);
    Object.assign(a, { down: false, flows: [] });
    await pass(9);
    expect(told).toEqual(['1:0', undefined]);
    view.stop();
    expect(vi.getTimerCount()).toBe(0);
  });

  test('until a subscription has caught up the registry is not followed in full, and is polled', async () => {
    const first = many(30, 1);
    const a = { flows: first, noSync: true };
    const { view, told } = follow({ a });
    await pass(1);
    a.flows = first.with(0, flow(2));
    for (const one of first) {
      sync(a, [one]);
      await pass(1);
      expect(view.statuses()).toMatchObject([
        { state: 'behind', complete: false, problem: expect.stringMatching(/flows has not caught up/) },
      ]);
    }
    expect(told).toEqual(['1:0', '2:0']);
    tell(a, [{ pre: flow(1), post: flow(2) }]);
    await pass(0.1);
    expect(view.statuses()).toMatchObject([{ state: 'subscribed', complete: true, problem: undefined }]);
    a.calls = 0;
    await pass(200);
    expect(a.calls).toBe(0);

    a.socket.closed('gone');
    await pass(2);
    expect(view.statuses()).toMatchObject([{ state: 'behind', complete: false }]);
  });

  test('a subscription that falls behind in a salvo is found out', async () => {
    const a = { flows: many(900, 1) };
    const { view } = follow({ a });
    await pass(20);
    const changes = many(900, 2).map((post, n) => ({ pre: a.flows[n], post }));
    a.flows = many(900, 2);
    tell(a, changes.splice(0, 600));
    await pass(6);
    expect(view.statuses()).toMatchObject([{ state: 'behind', complete: false }]);
    expect([...view.flows.values()].filter(({ version }) => version === '2:0')).toHaveLength(900);
    tell(a, changes);
    await pass(0.1);
    expect(view.statuses()).toMatchObject([{ state: 'subscribed', complete: true }]);
  });

  test('a subscription that never sends the full state gives way to polling', async () => {
    const a = { flows: [flow(1)], noSync: true };
    const { view, told } = follow({ a });
    await pass(6);
    expect(view.statuses()).toMatchObject([
      { state: 'polling', complete: true, problem: expect.stringMatching(/polled.*leaves out/) },
    ]);
    a.flows = [flow(2)];
    await pass(5);
    expect(told).toEqual(['1:0', '2:0']);
  });

  test('a subscription stands in for a partial list only once the full state has stopped coming', async () => {
    const a = { flows: [flow(1)], headers: { 'x-paging-limit': '1' } };
    const { view } = follow({ a });
    for (const one of many(20, 1)) {
      await pass(0.5);
      expect(view.statuses()[0].state).toBe('behind');
      sync(a, [one]);
    }
    await pass(1.1);
    expect(view.statuses()).toMatchObject([{ state: 'subscribed', complete: false }]);
  });

  test('a WebSocket that keeps closing gives way to polling, and the cause is told', async () => {
    const a = { flows: [] };
    const { view } = follow({ a });
    for (let drop = 0; drop < 3; drop++) {
      await pass(2);
      a.socket.closed('it closed');
    }
    await pass(10);
    expect(view.statuses()).toMatchObject([
      { state: 'polling', complete: true, problem: expect.stringMatching(/it closed/) },
    ]);
  });

  test('it polls until it can subscribe, and still lists now and then', async () => {
    const a = { flows: [flow(1), 'junk'], noSockets: true };
    const { view, told } = follow({ a });
    await pass(1);
    expect(view.statuses()[0].problem).toBe(
      'changes are polled for every 5 s: answered 501; skipped 1 malformed resource',
    );
    a.flows = [flow(2)];
    await pass(5);
    expect(told).toEqual(['1:0', '2:0']);
    a.noSockets = false;
    await pass(35);
    expect(view.statuses()[0]).toMatchObject({ state: 'subscribed', problem: undefined });
    a.flows = [flow(3)];
    await pass(200);
    expect(told).toHaveLength(2);
    await pass(100);
    expect(told.at(-1)).toBe('3:0');
  });
});
