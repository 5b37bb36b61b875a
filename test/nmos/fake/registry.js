// An IS-04 Query API.
import { randomUUID } from 'node:crypto';
import { WebSocketServer } from 'ws';
import { error, json, listen, parsed, redirect } from './http.js';
import { idOf, nanosecondsOf, now, timestampOf } from './resources.js';

const TYPES = ['nodes', 'devices', 'sources', 'flows', 'senders', 'receivers'];
const PATH = /^\/x-nmos\/query(?:\/(v\d+\.\d+)(?:\/([a-z]+)(?:\/([^/]+))?)?)?(\/?)$/;
const minor = (version) => Number(version.split('.')[1]);

/** Whether a query at `version` with these parameters shows an entry. */
const filter = (version, params) => (entry) =>
  minor(entry.registeredAt) >= minor(params['query.downgrade'] ?? version) &&
  Object.entries(params).every(
    ([key, value]) =>
      /^(query|paging)\./.test(key) ||
      String(key.split('.').reduce((inner, name) => inner?.[name], entry.resource)) === String(value),
  );

function grain(topic, data) {
  const time = now();
  return JSON.stringify({
    grain_type: 'event',
    source_id: idOf('registry'),
    flow_id: idOf(topic),
    origin_timestamp: time,
    sync_timestamp: time,
    creation_timestamp: time,
    rate: { numerator: 0, denominator: 1 },
    duration: { numerator: 0, denominator: 1 },
    grain: { type: 'urn:x-nmos:format:data.event', topic: `/${topic}/`, data },
  });
}

export class Registry {
  label = 'registry';
  #entries = new Map(TYPES.map((type) => [type, new Map()]));
  #subscriptions = new Map();
  /** Each open WebSocket, with its subscription. */
  sockets = new Map();

  constructor(plant, { versions = ['v1.0', 'v1.1', 'v1.2', 'v1.3'], quirks = {} } = {}) {
    Object.assign(this, { plant, versions, quirks: { ...quirks } });
  }

  async start() {
    this.http = await listen(this.plant, this, (request) => this.#answer(request));
    this.url = this.http.url;
    this.ws = await listen(this.plant, this, () => error(426, 'only WebSockets here'));
    const upgrader = new WebSocketServer({ noServer: true });
    this.ws.server.on('upgrade', ({ url: path, headers }, socket, head) => {
      const url = new URL(path, this.ws.url);
      const request = { to: this.label, method: 'UPGRADE', url, headers };
      this.plant.requests.push(request);
      const subscription = this.#subscriptions.get(url.searchParams.get('uid'));
      const status = this.#refusal(request)?.status ?? (subscription ? 101 : 404);
      request.status = status;
      socket.on('error', () => {});
      if (status !== 101) return socket.end(`HTTP/1.1 ${status} Refused\r\n\r\n`);
      upgrader.handleUpgrade({ method: 'GET', headers }, socket, head, (ws) => this.#greet(ws, subscription));
    });
  }

  #refusal(request) {
    return this.quirks.needsNoToken ? undefined : this.plant.auth?.refusal(request, 'query');
  }

  #greet(socket, subscription) {
    this.sockets.set(socket, { ...subscription, queue: [], isPausing: false });
    socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
    const all = [...this.#entries.get(subscription.type).values()].filter(subscription.shows);
    const data = all.map(({ resource }) => ({ path: resource.id, pre: resource, post: resource }));
    if (!this.quirks.noSync) this.#send(socket, data);
  }

  // As in nmos-cpp, the full state and later changes share one queue, and the rate limits the messages from it.
  #send(socket, events) {
    const state = this.sockets.get(socket);
    if (!state) return;
    for (const event of events) state.queue.push(event);
    // A grain cannot be empty, so an empty registry says nothing.
    if (state.isPausing || state.queue.length === 0) return;
    const { eventsPerMessage = 10, leastPause = 0 } = this.quirks;
    socket.send(grain(state.type, state.queue.splice(0, eventsPerMessage)));
    state.isPausing = true;
    const resume = () => {
      state.isPausing = false;
      this.#send(socket, []);
    };
    const pause = Math.max(state.rate, leastPause);
    if (pause > 0) this.plant.later(pause, resume);
    else setImmediate(resume);
  }

  put(type, resource, registeredAt = 'v1.3') {
    const old = this.#entries.get(type).get(resource.id);
    if (old && type === 'flows') return;
    const updated = nanosecondsOf(now());
    const entry = { resource, registeredAt, created: old?.created ?? updated, updated };
    this.#entries.get(type).set(resource.id, entry);
    this.#tell(type, entry, { path: resource.id, pre: old?.resource, post: resource });
  }

  remove(type, id) {
    const old = this.#entries.get(type).get(id);
    if (this.#entries.get(type).delete(id)) this.#tell(type, old, { path: id, pre: old.resource });
  }

  #tell(type, entry, change) {
    if (this.quirks.silent) return;
    for (const [socket, subscription] of this.sockets)
      if (subscription.type === type && subscription.shows(entry)) this.#send(socket, [change]);
  }

  /** Breaks every connection and forgets all. The port stays bound, so that nobody else can take it. */
  stop() {
    this.quirks.dead = true;
    for (const socket of this.sockets.keys()) socket.terminate();
    this.sockets.clear();
    this.http.server.closeAllConnections();
    this.#subscriptions.clear();
    for (const entries of this.#entries.values()) entries.clear();
  }

  /** With `empty`, the devices stay away until each one's `register()`. */
  restart({ empty = false } = {}) {
    this.stop();
    this.quirks.dead = false;
    for (const device of this.plant.devices.filter((each) => each.registered)) {
      if (empty) device.unregister();
      else device.register((endpoint) => endpoint.registered);
    }
  }

  #answer(request) {
    const { method, url } = request;
    const [found, version, type, id, slash] = PATH.exec(url.pathname) ?? [];
    if (!found || (version && !this.versions.includes(version))) return error(404, 'no such resource');
    if (method === 'GET' && this.quirks.slashRedirect && !slash)
      return redirect(301, `${url.pathname}/${url.search}`);
    if (!version) return json(this.versions.map((each) => `${each}/`));
    const refusal = this.#refusal(request);
    if (refusal) return refusal;
    if (method === 'POST' && type === 'subscriptions' && !id && !slash)
      return this.#subscribe(version, parsed(request.text));
    if (method !== 'GET') {
      this.plant.offences.push(`registry: bad request: ${method} ${url.pathname}`);
      return error(405, 'nothing can be written here');
    }
    if (!type) return json([...TYPES, 'subscriptions'].map((each) => `${each}/`));
    if (!TYPES.includes(type)) return error(404, 'no such resource');
    const params = Object.fromEntries(url.searchParams);
    const unsupported = this.#unsupported(version, params);
    if (unsupported) return unsupported;
    const entries = [...this.#entries.get(type).values()].filter(filter(version, params));
    if (!id) return this.#page(entries, url, params);
    const entry = entries.find(({ resource }) => resource.id === id);
    return entry ? json(entry.resource) : error(404, 'no such resource');
  }

  #unsupported(version, params) {
    const downgrade = params['query.downgrade'];
    if (downgrade !== undefined && this.quirks.noDowngrade) return error(501, 'no downgrade here');
    if (downgrade !== undefined && !(/^v1\.\d+$/.test(downgrade) && minor(downgrade) <= minor(version)))
      return error(400, `cannot downgrade to ${downgrade}`);
    if (this.quirks.noPaging && Object.keys(params).some((key) => key.startsWith('paging.')))
      return error(501, 'no paging here');
    if ('query.rql' in params) return error(501, 'no RQL here');
  }

  #page(entries, url, params) {
    const { noPaging, pageLimit = 100, repeatsPage, forbiddenLinks } = this.quirks;
    if (noPaging) return json(entries.map((entry) => entry.resource));
    const [order = 'update', since, until, asked = '10'] = ['order', 'since', 'until', 'limit'].map(
      (key) => params[`paging.${key}`],
    );
    const timesAreGood = [since, until].every((time) => time === undefined || /^\d+:\d+$/.test(time));
    if (!['create', 'update'].includes(order) || !timesAreGood || !/^\d+$/.test(asked))
      return error(400, 'bad paging parameters');
    const limit = Math.min(Number(asked), pageLimit);
    const timeOf = (entry) => entry[`${order}d`];
    let [from, to] = [since ?? '0:0', until ?? now()].map(nanosecondsOf);
    const within = entries
      .filter((entry) => timeOf(entry) > from && timeOf(entry) <= to)
      .sort((a, b) => Number(timeOf(a) - timeOf(b)));
    const page = since ? within.slice(0, limit) : within.slice(Math.max(within.length - limit, 0));
    if (page.length < within.length) {
      if (!since) from = timeOf(within.at(-limit - 1));
      else to = repeatsPage || limit === 0 ? from : timeOf(page.at(-1));
    }
    const link = (rel, key, time) => {
      const target = new URL(url.pathname + url.search, forbiddenLinks ? this.plant.forbidden.url : url);
      for (const each of ['since', 'until']) target.searchParams.delete(`paging.${each}`);
      target.searchParams.set(`paging.${key}`, timestampOf(time));
      return `<${target.href.replaceAll('%3A', ':')}>; rel="${rel}"`;
    };
    return json(page.map((entry) => entry.resource).reverse(), 200, {
      'x-paging-limit': limit,
      'x-paging-since': timestampOf(from),
      'x-paging-until': timestampOf(to),
      link: [link('prev', 'until', from), link('next', 'since', to), link('first', 'since', 0n)].join(', '),
    });
  }

  #subscribe(version, body) {
    const { resource_path, params, persist, max_update_rate_ms } = body ?? {};
    const type = TYPES.find((each) => resource_path === `/${each}`);
    if (
      !type ||
      params?.constructor !== Object ||
      persist !== false ||
      !Number.isInteger(max_update_rate_ms)
    ) {
      this.plant.offences.push(`registry: bad request: subscription ${JSON.stringify(body)}`);
      return error(400, 'expected resource_path, params, persist: false and max_update_rate_ms');
    }
    if (this.quirks.noSubscriptions) return error(501, 'no subscriptions here');
    const unsupported = this.#unsupported(version, params);
    if (unsupported) return unsupported;
    if (this.quirks.needsSecure && !('secure' in body)) return error(500, 'Internal Server Error');
    const key = JSON.stringify([version, body]);
    const known = [...this.#subscriptions.values()].find((each) => each.key === key);
    const id = known?.id ?? randomUUID();
    this.#subscriptions.set(id, { id, key, type, rate: max_update_rate_ms, shows: filter(version, params) });
    const origin = (this.quirks.forbiddenSocket ? this.plant.forbidden : this.ws).url.replace('http', 'ws');
    const ws_href = `${origin}/x-nmos/query/${version}/subscriptions/ws?uid=${id}`;
    return json({ ...body, id, ws_href, secure: origin.startsWith('wss') }, known ? 200 : 201);
  }
}
