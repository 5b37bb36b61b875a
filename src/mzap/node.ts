// MZAP (RFC 2776) tells hosts which administrative scope zones they are in. A Zone Boundary Router (ZBR) is a router
// on the edge of a zone. There are four messages:
// - A Zone Announcement Message (ZAM) announces a zone, and is relayed from one Local Scope zone to the next.
// - A Zone Limit Exceeded message (ZLE) tells a ZAM's origin that the ZAM has travelled too far, which suggests a
//   leak.
// - A Zone Convexity Message (ZCM) lets the ZBRs of one zone find each other and agree on a Zone ID.
// - A Not-Inside Message (NIM) says that one zone does not nest in another.
import { type Address, type Family, familyOf } from '../address/address.js';
import type { BoundedZone } from './bounded-zone.js';
import type { Context } from './context.js';
import type { Membership, MzapHost } from './host.js';
import { type KnownZone, Listener } from './listener.js';
import { type Problem, Problems } from './problems.js';
import { BoundaryRouter } from './router.js';
import { isAnnounceable, isBounded, localGroup, type MzapSettings, relativeGroup } from './settings.js';
import { SoftTable } from './soft-table.js';
import { decode, encode, Malformed, type Message } from './wire.js';

const FAMILIES = [4, 6] as const;

/** MZAP at one node (RFC 2776): always a listener, and a boundary router if it has a boundary. */
export class MzapNode {
  readonly counters = {
    received: { ZAM: 0, ZLE: 0, ZCM: 0, NIM: 0 },
    sent: { ZAM: 0, ZLE: 0, ZCM: 0, NIM: 0 },
    ignored: { malformed: 0, 'wrong-group': 0, 'wrong-scope': 0, 'table-full': 0 },
  };
  private readonly listener: Listener;
  private readonly findings: Problems;
  private readonly routers = new Map<Family, BoundaryRouter>();
  private readonly onFull = (): void => void this.counters.ignored['table-full']++;

  constructor(
    private readonly host: MzapHost,
    private settings: MzapSettings,
  ) {
    const { clock } = host;
    const timers = (): MzapSettings['timers'] => this.settings.timers;
    this.listener = new Listener(clock, timers, () => host.zonesChanged(), this.onFull);
    this.findings = new Problems(clock, (...change) => host.problemChanged(...change), this.onFull);
    this.reconfigure(settings);
  }

  get zones(): KnownZone[] {
    return this.listener.zones;
  }

  /** The zones for which this node is a boundary router, with the Local Scope zones last. */
  get bounded(): BoundedZone[] {
    const routers = [...this.routers.values()];
    return [...routers.flatMap(({ zones }) => zones), ...routers.flatMap(({ localZones }) => localZones)];
  }

  get problems(): Problem[] {
    return this.findings.all;
  }

  /** The groups that the host must have joined, each with its interface. */
  get groups(): Membership[] {
    const local = this.settings.interfaces.flatMap((name) =>
      FAMILIES.map((family) => ({ interface: name, group: localGroup(family) })),
    );
    return [...local, ...[...this.routers.values()].flatMap(({ groups }) => groups)];
  }

  /** Applies new settings. Learnt zones are kept, while the boundary routers and their problems start afresh. */
  reconfigure(settings: MzapSettings): void {
    this.settings = settings;
    for (const router of this.routers.values()) router.stop();
    this.routers.clear();
    this.findings.clearAll();
    this.listener.setOwn(settings.boundaries);
    if (settings.localBoundaries.length === 0) return;
    const context: Context = {
      host: this.host,
      settings,
      problems: this.findings,
      table: (limit) => new SoftTable(this.host.clock, limit, this.onFull),
      send: (interfaces, group, message, data = encode(message)) => {
        for (const name of interfaces) {
          if (this.host.addressOf(name, familyOf(group)) === undefined) continue;
          this.counters.sent[message.type]++;
          this.host.send(name, group, data);
        }
      },
    };
    for (const family of FAMILIES)
      this.routers.set(family, new BoundaryRouter(context, family, (x, y) => this.listener.hearNim(x, y)));
  }

  /** Handles a datagram that was sent to `group` and arrived on the interface `name`. */
  receive(data: Uint8Array, name: string, group: Address): void {
    const message = this.admit(data, group);
    if (!message) return;
    this.counters.received[message.type]++;
    const router = this.routers.get(familyOf(group));
    if (message.type === 'ZCM') router?.hearZcm(message, name);
    else if (message.type === 'NIM') {
      const outer = { first: message.notInside, last: message.notInside };
      // A NIM is dropped if it arrives across the boundary of either of its two scopes (RFC 2776 §6.9, step 1).
      if (isBounded(this.settings, name, message) || isBounded(this.settings, name, outer)) return;
      this.listener.hearNim(message.first, message.notInside);
      router?.relayNim(message, name, data);
    } else if (message.type === 'ZLE') router?.hearZle(message);
    else {
      if (!isBounded(this.settings, name, message)) this.listener.hearZam(message, name);
      router?.hearZam(message, name);
    }
  }

  stop(): void {
    for (const part of [...this.routers.values(), this.listener, this.findings]) part.stop();
  }

  private admit(data: Uint8Array, group: Address): Message | undefined {
    const { ignored } = this.counters;
    let message: Message;
    try {
      message = decode(data);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      ignored.malformed++;
      return undefined;
    }
    const isFlooded = message.type === 'ZAM' || message.type === 'NIM';
    if (group !== (isFlooded ? localGroup(familyOf(message.first)) : relativeGroup(message)))
      ignored['wrong-group']++;
    else if (message.type !== 'ZCM' && !isAnnounceable(message)) ignored['wrong-scope']++;
    else return message;
    return undefined;
  }
}
