// A node with one device, and its IS-05 Connection API.
import { Receiver, Sender } from './endpoints.js';
import { error, json, listen, parsed, redirect } from './http.js';
import { deviceResource, idOf, nodeResource, now } from './resources.js';

const PATH = /^\/x-nmos\/connection\/(v\d+\.\d+)\/single\/(senders|receivers)\/([^/]+)\/([a-z]+)(\/?)$/;

export class Device {
  #endpoints = new Map();
  senders = [];
  receivers = [];

  constructor(plant, { label, quirks = {}, versions = ['v1.0', 'v1.1'], registeredAt = 'v1.3' }) {
    Object.assign(this, { plant, label, quirks: { ...quirks }, versions, registeredAt, version: now() });
    this.id = idOf(`device ${label}`);
    this.nodeId = idOf(`node ${label}`);
    // Only ever named as sources, never called.
    const number = plant.devices.length + 1;
    this.interfaces = [18, 19].map((network) => `198.${network}.${number >> 8}.${number & 255}`);
  }

  async start() {
    this.url = (await listen(this.plant, this, (request) => this.#answer(request))).url;
    this.register();
  }

  controls() {
    const { control, hrefSlash } = this.quirks;
    const { unreachable, forbidden, options } = this.plant;
    const origins = {
      none: [],
      unreachableFirst: [unreachable.url, this.url],
      forbiddenFirst: [forbidden.url, this.url],
      forbidden: [forbidden.url],
    }[control] ?? [this.url];
    return this.versions.flatMap((version) =>
      origins.map((origin) => ({
        type: `urn:x-nmos:control:sr-ctrl/${version}`,
        href: `${origin}/x-nmos/connection/${version}${hrefSlash === false ? '' : '/'}`,
        authorization: Boolean(options.auth),
      })),
    );
  }

  addSender(options = {}) {
    const label = `${this.label}-tx${this.senders.length + 1}`;
    return this.#add(this.senders, new Sender(this, { label, ...options }));
  }
  addReceiver(options = {}) {
    const label = `${this.label}-rx${this.receivers.length + 1}`;
    return this.#add(this.receivers, new Receiver(this, { label, ...options }));
  }
  #add(list, endpoint) {
    list.push(endpoint);
    this.#endpoints.set(`${endpoint.kind}s/${endpoint.id}`, endpoint);
    if (this.registered) endpoint.register();
    return endpoint;
  }

  register(isIncluded = () => true) {
    this.registered = true;
    this.plant.registry.put('nodes', nodeResource(this), this.registeredAt);
    this.plant.registry.put('devices', deviceResource(this), this.registeredAt);
    for (const endpoint of this.#endpoints.values()) if (isIncluded(endpoint)) endpoint.register();
  }
  unregister() {
    this.registered = false;
    for (const endpoint of this.#endpoints.values()) endpoint.unregister();
    this.plant.registry.remove('devices', this.id);
    this.plant.registry.remove('nodes', this.nodeId);
  }

  async #answer(request) {
    const refusal = this.plant.auth?.refusal(request, 'connection');
    if (refusal) return refusal;
    const { method, url } = request;
    const [, version, type, id, leaf, slash] = PATH.exec(url.pathname) ?? [];
    const endpoint = this.#endpoints.get(`${type}/${id}`);
    if (method !== 'GET' && (method !== 'PATCH' || leaf !== 'staged' || slash)) {
      this.plant.offences.push(`${this.label}: bad request: ${method} ${url.pathname}`);
      return error(slash ? 404 : 405, 'nothing can be written here');
    }
    if (!endpoint || !this.versions.includes(version)) return error(404, 'no such resource');
    const { livesAt, slashRedirect, fileRedirect, noFileWhileOff } = endpoint.quirks;
    if (livesAt && livesAt !== version)
      return error(409, `this lives at ${livesAt}`, { location: url.pathname.replace(version, livesAt) });
    if (method === 'PATCH') return this.#patch(endpoint, request);
    if (slashRedirect && !slash) return redirect(301, `${url.pathname}/`);
    if (['constraints', 'staged', 'active'].includes(leaf)) return json(endpoint[leaf]);
    if (leaf === 'transporttype' && version !== 'v1.0')
      return json(`urn:x-nmos:transport:${endpoint.transport.split('.')[0]}`);
    if (type !== 'senders' || !['transportfile', 'sdp'].includes(leaf)) return error(404, 'no such resource');
    if (noFileWhileOff && !endpoint.on) return error(404, 'the sender is off');
    if (fileRedirect && leaf !== 'sdp') return redirect(307, `${endpoint.url}/sdp`);
    return { status: 200, headers: { 'content-type': 'application/sdp' }, text: endpoint.sdp };
  }

  async #patch(endpoint, { headers, text }) {
    const { kind, id, label } = endpoint;
    const body = /^application\/json/.test(headers['content-type']) ? parsed(text) : undefined;
    const write = { kind, id, label, body };
    this.plant.writes.push(write);
    await this.plant.onWrite?.(write, endpoint);
    const reply = endpoint.patch(body);
    write.status = reply.status;
    return reply;
  }
}
