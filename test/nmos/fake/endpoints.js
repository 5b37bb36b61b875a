// Senders and receivers: their IS-05 state, and what a controller must not do to it.
import { isDeepStrictEqual as same } from 'node:util';
import { error, json } from './http.js';
import {
  flowResource,
  idOf,
  legsOfSdp,
  nanosecondsOf,
  now,
  receiverResource,
  sdpOf,
  senderResource,
  timestampOf,
} from './resources.js';
import { complaintAbout } from './staging.js';

const IDLE = { mode: null, requested_time: null, activation_time: null };
const AT_ONCE = { mode: 'activate_immediate' };
const UNSET = ['0.0.0.0', '', null];
const values = ({ activation: _, ...rest }) => rest;
const switches = (state) => [state.master_enable, ...state.transport_params.map((leg) => leg.rtp_enabled)];
const GROUP_KEYS = ['destination_ip', 'multicast_ip', 'fec_destination_ip', 'rtcp_destination_ip'];
/** All that a change of groups must leave as it is. An SDP may differ in its groups and its version. */
const withoutGroups = ({ transport_params, transport_file, ...rest }) => ({
  ...values(rest),
  file: transport_file?.data?.replace(/(?<=^o=\S+ )\S+ \d+|(?<=IN IP4 )(2[23]\d|0)\.[\d.]+/gm, ''),
  legs: transport_params.map((leg) =>
    Object.entries(leg).filter(
      ([key, value]) => !GROUP_KEYS.includes(key) || (value === 'auto' && /^(fec|rtcp)/.test(key)),
    ),
  ),
});
const toGroups = (groups) => groups.map((destination_ip) => ({ destination_ip }));

class Endpoint {
  constructor(device, kind, { label, id, format = 'video', transport = 'rtp.mcast', quirks = {} }) {
    Object.assign(this, { device, kind, label, format, transport, version: now() });
    this.id = id ?? idOf(`${kind} ${device.label} ${label}`);
    this.quirks = Object.assign(Object.create(device.quirks), quirks);
  }

  get on() {
    return this.active.master_enable;
  }
  get url() {
    return `${this.device.url}/x-nmos/connection/${this.device.versions.at(-1)}/single/${this.kind}s/${this.id}`;
  }
  /** The controller's PATCHes, refused ones too. */
  get writes() {
    return this.device.plant.writes.filter((write) => write.id === this.id);
  }

  begin(state, constraints) {
    this.staged = { ...state, activation: IDLE };
    this.active = this.resolved(this.staged);
    this.applied = values(this.staged);
    this.constraints = state.transport_params.map((leg, at) => ({
      ...Object.fromEntries(Object.keys(leg).map((key) => [key, {}])),
      ...constraints?.[at],
    }));
  }

  resolved(state) {
    const resolve = (leg, at) =>
      Object.fromEntries(
        Object.entries(leg).map(([key, value]) => [
          key,
          value === 'auto' ? this.choice(key, at, leg) : value,
        ]),
      );
    return { ...state, transport_params: state.transport_params.map(resolve) };
  }

  choice(key, leg, params) {
    if (key === 'fec_destination_ip') return params.destination_ip;
    if (key.endsWith('port')) return 5004;
    if (key !== 'destination_ip') return this.device.interfaces[leg];
    return `232.${Buffer.from(idOf(`${this.id} ${leg}`).slice(0, 6), 'hex').join('.')}`;
  }

  merged(body) {
    const { activation: _, transport_params: legs, ...rest } = body;
    const fromFile = body.transport_file?.data ? legsOfSdp(body.transport_file.data) : undefined;
    const transport_params = this.staged.transport_params.map((leg, at) =>
      this.quirks.emptyLeg === 'clear' && same(legs?.[at], {})
        ? { ...leg, [this.kind === 'sender' ? 'destination_ip' : 'multicast_ip']: '0.0.0.0' }
        : {
            ...leg,
            ...(fromFile &&
              (fromFile[at] ? { ...fromFile[at], interface_ip: 'auto' } : { rtp_enabled: false })),
            ...legs?.[at],
          },
    );
    const master_enable = this.quirks.anubis ? false : this.staged.master_enable;
    return { ...this.staged, master_enable, ...rest, transport_params };
  }

  /** A change by someone other than the controller under test: neither checked nor recorded. */
  change(body) {
    return this.apply(
      this.merged({ master_enable: this.staged.master_enable, ...body }),
      body.activation,
      true,
    );
  }
  switch(on) {
    this.change({ master_enable: on, activation: AT_ONCE });
  }

  apply(staged, activation, byOther) {
    this.staged = staged;
    this.othersEdit = byOther || this.othersEdit;
    if (!activation) return json(staged);
    clearTimeout(this.scheduled);
    if (activation.mode === null) {
      this.staged = { ...staged, activation: IDLE };
      return json(this.staged);
    }
    if (activation.mode === AT_ONCE.mode) {
      const done = { ...IDLE, ...AT_ONCE, activation_time: now() };
      this.activate(done, byOther);
      return json({ ...staged, activation: done });
    }
    const start = nanosecondsOf(now());
    const due =
      nanosecondsOf(activation.requested_time) + (activation.mode.endsWith('relative') ? start : 0n);
    const pending = { ...activation, activation_time: timestampOf(due) };
    this.staged = { ...staged, activation: pending };
    const wait = Math.min(Math.max(Number(due - start) / 1e6, 0), 2 ** 31 - 1);
    this.scheduled = this.device.plant.later(wait, () => this.activate(pending, byOther));
    return json(this.staged, 202);
  }

  activate(activation, byOther) {
    const before = this.groups;
    this.staged = { ...this.staged, activation: IDLE };
    this.othersEdit = false;
    this.applied = values(this.staged);
    const [{ fec_destination_ip }] = this.active.transport_params;
    if (byOther || !this.quirks.ignores) this.active = this.resolved({ ...this.staged, activation });
    if (this.quirks.keepsFec) Object.assign(this.active.transport_params[0], { fec_destination_ip });
    this.version = now();
    if (this.registered) this.register();
    if (!byOther && this.quirks.rival !== undefined)
      this.device.plant.later(this.quirks.rival, () => this.set(before));
  }

  /** The controller's PATCH of `staged`. */
  patch(body) {
    const offend = (what) => this.device.plant.offences.push(`${this.label}: ${what}`);
    const complaint = complaintAbout(body, this);
    if (complaint) {
      offend(`bad request: ${complaint}`);
      return error(400, complaint);
    }
    if (this.quirks.refuses) return error(400, this.quirks.refuses);
    if (this.quirks.refusesSdp && body.transport_file?.data)
      return json(
        { code: 500, error: 'Internal Error', debug: `Transport file error - ${this.quirks.refusesSdp}` },
        500,
      );
    if (this.staged.activation.mode !== null) {
      if (body.activation?.mode !== null) return error(423, 'a scheduled activation is pending');
      offend('cancelled a scheduled activation');
    }
    const staged = this.merged(body);
    const next = this.resolved(staged);
    if (this.othersEdit && !same(values(this.staged), this.applied))
      offend("overwrote or activated someone else's staged change");
    if (!same(switches(next), switches(this.active))) offend('switched on or off');
    if (!same(withoutGroups(staged), withoutGroups(this.staged))) offend('changed more than the groups');
    if (!((this.kind === 'sender' ? 'receiver_id' : 'sender_id') in body))
      offend('left out the ID of its peer');
    if (body.activation?.mode && same(values(next), values(this.active))) offend('wrote what was already so');
    if (this.kind === 'sender' && this.live && !this.movable) offend('wrote to a live sender');
    const reply = this.apply(staged, body.activation, false);
    return this.quirks.failsAfterApplying ? error(500, 'applied, but not admitted') : reply;
  }

  register() {
    this.registered = true;
    for (const [type, resource] of this.resources())
      this.device.plant.registry.put(type, resource, this.device.registeredAt);
  }
  unregister() {
    this.registered = false;
    for (const [type, { id }] of this.resources().reverse()) this.device.plant.registry.remove(type, id);
  }
}

export class Sender extends Endpoint {
  constructor(device, options) {
    super(device, 'sender', options);
    const { legs = 2, groups = Array(legs).fill('0.0.0.0'), on = false, port = 5004 } = options;
    this.flowId = this.format === null ? null : idOf(`flow ${this.id}`);
    this.movable = options.movable ?? false;
    const transport_params = groups.map((destination_ip, leg) => ({
      source_ip: device.interfaces[leg],
      destination_ip,
      source_port: 'auto',
      destination_port: port,
      rtp_enabled: true,
      ...(options.fec && { fec_enabled: false, fec_destination_ip: options.fec[leg] }),
    }));
    this.begin(
      { receiver_id: null, master_enable: on, transport_params },
      groups.map((_, leg) => ({
        source_ip: { enum: [device.interfaces[leg]] },
        destination_ip: options.constraints?.[leg] ?? {},
      })),
    );
  }

  get groups() {
    return this.active.transport_params.map((leg) => leg.destination_ip);
  }
  get live() {
    return (
      this.on &&
      this.active.transport_params.some((leg) => leg.rtp_enabled && !UNSET.includes(leg.destination_ip))
    );
  }
  get sdp() {
    return sdpOf(this);
  }

  set(groups) {
    this.change({ transport_params: toGroups(groups), activation: AT_ONCE });
  }
  stage(groups) {
    this.change({ transport_params: toGroups(groups) });
  }
  schedule(groups, milliseconds) {
    const requested_time = timestampOf(BigInt(milliseconds) * 10n ** 6n);
    const activation = { mode: 'activate_scheduled_relative', requested_time };
    this.change({ transport_params: toGroups(groups), activation });
  }

  resources() {
    return [...(this.flowId ? [['flows', flowResource(this)]] : []), ['senders', senderResource(this)]];
  }
}

export class Receiver extends Endpoint {
  constructor(device, options) {
    super(device, 'receiver', options);
    const { sender, legs = sender?.groups.length ?? 2, on = true, byAddress = false } = options;
    const leg = {
      source_ip: null,
      multicast_ip: null,
      interface_ip: 'auto',
      destination_port: 'auto',
      rtp_enabled: true,
    };
    this.begin({
      sender_id: null,
      master_enable: false,
      transport_file: { data: null, type: null },
      transport_params: Array(legs).fill(leg),
    });
    if (!sender) return;
    const connection = byAddress
      ? { transport_params: legsOfSdp(sender.sdp) }
      : { sender_id: sender.id, transport_file: { data: sender.sdp, type: 'application/sdp' } };
    this.change({ ...connection, master_enable: on, activation: AT_ONCE });
  }

  get groups() {
    return this.active.transport_params.map((leg) => leg.multicast_ip);
  }

  resources() {
    return [['receivers', receiverResource(this)]];
  }
}
