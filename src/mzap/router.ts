import { type Address, type Family, familyOf } from '../address/address.js';
import { overlapOf, type Range, sameRange } from '../address/range.js';
import { formatRange } from '../address/text.js';
import type { Seconds, Timer } from '../time/clock.js';
import { BoundedZone } from './bounded-zone.js';
import type { Context } from './context.js';
import type { Membership } from './host.js';
import { pathText } from './problems.js';
import { isBounded, LOCAL_RANGE, localGroup, relativeGroup } from './settings.js';
import type { SoftTable } from './soft-table.js';
import { type Header, MAX_COUNT, type Nim, type Zam, type Zcm } from './wire.js';
import { ZleSender } from './zle.js';

const MAX_NOT_INSIDE = 64;
const MAX_RELAYED = 1024;
/**
 * The approximate delay before a router's first messages. RFC 2776 §3.3 only forbids sending at once, and waiting a
 * whole interval would leave a new zone unknown for minutes.
 */
const FIRST_DELAY: Seconds = 10;

/** A Zone Boundary Router, for one address family (RFC 2776 §6.2 to §6.9). */
export class BoundaryRouter {
  readonly zones: readonly BoundedZone[];
  /** The Local Scope zones that this router touches: its own, and one beyond each of its Local Scope boundaries. */
  readonly localZones: readonly BoundedZone[];
  /**
   * The zones whose announcements this router hears, but for which it has no boundary. It sends Not-Inside Messages
   * about them. RFC 2776 §6.3 calls them "X not inside" entries.
   */
  private readonly notInside: SoftTable<Address, Omit<Header, 'origin'>>;
  /**
   * When each ZAM and NIM was last relayed, for dropping duplicates. Entries are kept longer than ZAM-DUP-TIME, so that
   * a known zone keeps its entry between announcements, even if a flood fills the rest of the table.
   */
  private readonly relayed: Record<'ZAM' | 'NIM', SoftTable<string, Seconds>>;
  private readonly zles: ZleSender;
  private readonly timers: Timer[] = [];
  private readonly unknownId: Address;

  constructor(
    private readonly context: Context,
    private readonly family: Family,
    private readonly onNotInside: (inner: Address, outer: Address) => void,
  ) {
    const { interfaces, boundaries, localBoundaries, timers } = context.settings;
    this.zones = boundaries
      .filter(({ first }) => familyOf(first) === family)
      .map((scope) => {
        const outside = interfaces.filter((name) => isBounded(context.settings, name, scope));
        const inside = interfaces.filter((name) => !outside.includes(name));
        return new BoundedZone(context, { ...scope, interfaces: outside }, inside);
      });
    const local = (inside: readonly string[], outside: readonly string[]): BoundedZone =>
      new BoundedZone(
        context,
        { ...LOCAL_RANGE[family], names: [], big: false, interfaces: outside },
        inside,
      );
    const own = interfaces.filter((name) => !localBoundaries.includes(name));
    // A Local Scope zone beyond a boundary lists no outside interfaces, so it is never reported as non-convex because
    // of a route. Two boundary interfaces may face the same zone, so a route through another interface need not leave
    // that zone.
    this.localZones = [local(own, localBoundaries), ...localBoundaries.map((name) => local([name], []))];
    this.notInside = context.table(MAX_NOT_INSIDE);
    this.relayed = { ZAM: context.table(MAX_RELAYED), NIM: context.table(MAX_RELAYED) };
    this.zles = new ZleSender(context);
    this.unknownId = family === 4 ? 0 : 0n;

    for (const zone of [...this.zones, ...this.localZones])
      this.every(timers.zcmInterval, () => zone.sendZcm());
    for (const zone of this.zones) {
      this.every(timers.zamInterval, () => this.sendZam(zone));
      this.every(timers.nimInterval, () => this.sendNims(zone));
    }
  }

  /** The groups that this router must join in addition to MZAP-LOCAL-GROUP. */
  get groups(): Membership[] {
    const own = this.zones.flatMap(({ scope, inside }) =>
      inside.map((name) => ({ interface: name, group: relativeGroup(scope) })),
    );
    return [...own, ...this.zles.groups];
  }

  /** Checks a Zone Announcement Message that arrived on the interface `name`, and relays it (RFC 2776 §6.3). */
  hearZam(zam: Zam, name: string): void {
    const { host, settings, problems } = this.context;
    const life = settings.timers.zamHoldtime;
    const own = this.zones.find(({ scope }) => sameRange(scope, zam));
    if (own) own.checkZam(zam, name);
    else
      for (const { scope } of this.zones)
        if (overlapOf(scope, zam)) problems.note('range', scope, zam.origin, formatRange(zam), life);
    if (isBounded(settings, name, zam) || host.isOwn(zam.origin)) return;
    const { first, last, big, zoneId } = zam;
    if (!own)
      this.notInside.set(first, { first, last, big, zoneId, names: [] }, Math.max(life, zam.holdTime));
    if (this.isFresh('ZAM', `${zoneId} ${first}`, life)) this.relayZam(this.filledIn(zam, name), name);
  }

  /** Handles a Zone Limit Exceeded message. One that answers this router's own ZAM shows a leak (RFC 2776 §6.5). */
  hearZle(zle: Zam): void {
    const { host, problems, settings } = this.context;
    this.zles.hear(zle);
    const own = this.zones.find(({ scope }) => sameRange(scope, zle));
    if (!own || !host.isOwn(zle.origin)) return;
    const { zamHoldtime, zleMinInterval, zleSuppressionInterval } = settings.timers;
    const life = zamHoldtime + zleMinInterval + zleSuppressionInterval;
    problems.note('zle', own.scope, zle.origin, `${zle.limit} Local Scope zones, ${pathText(zle)}`, life);
  }

  /** Passes a Zone Convexity Message to its zone, if it arrived from inside that zone (RFC 2776 §6.7). */
  hearZcm(zcm: Zcm, name: string): void {
    [...this.zones, ...this.localZones]
      .find(({ scope, inside }) => sameRange(scope, zcm) && inside.includes(name))
      ?.hearZcm(zcm);
  }

  /**
   * Relays a Not-Inside Message, unless it is a duplicate or did not arrive by the route to its origin (RFC 2776
   * §6.9, steps 2 to 5).
   */
  relayNim(nim: Nim, name: string, data: Uint8Array): void {
    const { host, settings } = this.context;
    if (host.nextHop(nim.origin) !== name) return;
    if (!this.isFresh('NIM', `${nim.first} ${nim.notInside}`, settings.timers.nestNoDecision)) return;
    const outer = { first: nim.notInside, last: nim.notInside };
    for (const local of this.onward(name, nim, outer))
      this.context.send(local.inside, localGroup(this.family), nim, data);
  }

  stop(): void {
    for (const timer of this.timers) timer.stop();
    this.zles.stop();
  }

  /** Announces a zone in each adjacent Local Scope zone that lies inside it (RFC 2776 §6.2). */
  private sendZam(zone: BoundedZone): void {
    const header = zone.header();
    if (!header) return;
    const { zonesTraveledLimit: limit, timers } = this.context.settings;
    for (const local of this.onward(undefined, zone.scope)) {
      const localZoneId = local.id ?? this.unknownId;
      const zam: Zam = { type: 'ZAM', ...header, limit, holdTime: timers.zamHoldtime, localZoneId, path: [] };
      this.context.send(local.inside, localGroup(this.family), zam);
    }
  }

  /**
   * Fills in a ZAM's last Local Zone ID with that of this router's own zone, if the sender did not know it (RFC 2776
   * §6.3, step 2d).
   */
  private filledIn(zam: Zam, name: string): Zam {
    const [own] = this.localZones;
    const hop = zam.path.at(-1);
    if (!own?.inside.includes(name) || (hop ?? zam).localZoneId !== this.unknownId) return zam;
    const localZoneId = own.id ?? this.unknownId;
    return hop ? { ...zam, path: zam.path.with(-1, { ...hop, localZoneId }) } : { ...zam, localZoneId };
  }

  private relayZam(zam: Zam, name: string): void {
    const visited = [zam, ...zam.path].map(({ localZoneId }) => localZoneId);
    for (const local of this.onward(name, zam)) {
      const { address: router, id: localZoneId } = local;
      if (router === undefined || localZoneId === undefined || visited.includes(localZoneId)) continue;
      if (zam.limit > 0 && zam.path.length + 1 >= zam.limit) this.zles.schedule(zam, name);
      else if (zam.path.length < MAX_COUNT) {
        const path = [...zam.path, { router, localZoneId }];
        this.context.send(local.inside, localGroup(this.family), { ...zam, path });
      }
    }
  }

  /**
   * Sends a Not-Inside Message for each zone that is not inside `outer` (RFC 2776 §6.8). A zone is not inside `outer`
   * if this router has a boundary for `outer` on an interface where it has none for that zone.
   */
  private sendNims(outer: BoundedZone): void {
    const origin = outer.address;
    if (origin === undefined) return;
    const bounded = this.zones.flatMap((zone) => zone.header() ?? []);
    for (const inner of [...this.notInside.values(), ...bounded]) {
      if (outer.scope.interfaces.every((name) => isBounded(this.context.settings, name, inner))) continue;
      const nim: Nim = { type: 'NIM', ...inner, names: [], origin, notInside: outer.scope.first };
      this.onNotInside(nim.first, nim.notInside);
      // Each copy of the NIM has this router's address in that Local Scope zone as its origin, so that it passes the
      // next router's reverse-path check.
      for (const local of this.onward(undefined, inner, outer.scope))
        this.context.send(local.inside, localGroup(this.family), { ...nim, origin: local.address ?? origin });
    }
  }

  /**
   * Returns the adjacent Local Scope zones that lie inside all of `scopes`, except the zone of the interface `from`,
   * on which the message arrived.
   */
  private onward(from: string | undefined, ...scopes: Range[]): BoundedZone[] {
    const isClosed = (name: string): boolean =>
      name === from || scopes.some((scope) => isBounded(this.context.settings, name, scope));
    return this.localZones.filter(({ inside }) => !inside.some(isClosed));
  }

  /**
   * Records a message, and returns whether to relay it. A duplicate is not relayed, nor is a message that the table
   * has no room to remember.
   */
  private isFresh(type: 'ZAM' | 'NIM', key: string, life: Seconds): boolean {
    const now = this.context.host.clock.monotonic();
    const { zamDupTime } = this.context.settings.timers;
    if (now < (this.relayed[type].get(key) ?? -Infinity) + zamDupTime) return false;
    return this.relayed[type].set(key, now, Math.max(life, zamDupTime));
  }

  /** Calls `send` repeatedly, at `interval` with a random jitter of 30% either way. */
  private every(interval: Seconds, send: () => void): void {
    const { clock, random } = this.context.host;
    const jittered = (delay: Seconds): Seconds => delay * (0.7 + 0.6 * random());
    const timer = clock.timer(() => {
      timer.start(jittered(interval));
      send();
    });
    timer.start(jittered(Math.min(interval, FIRST_DELAY)));
    this.timers.push(timer);
  }
}
