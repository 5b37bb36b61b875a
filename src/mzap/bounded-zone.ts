import { type Address, compareAddresses, familyOf } from '../address/address.js';
import { visible } from '../address/printable.js';
import { formatAddress } from '../address/text.js';
import type { Seconds } from '../time/clock.js';
import type { Context } from './context.js';
import { pathText } from './problems.js';
import { type Boundary, relativeGroup } from './settings.js';
import type { SoftTable } from './soft-table.js';
import { type Header, MAX_COUNT, type Zam, type Zcm } from './wire.js';

const lowest = (addresses: readonly (Address | undefined)[]): Address | undefined =>
  addresses.filter((address) => address !== undefined).sort(compareAddresses)[0];

/**
 * A zone for which this node is a Zone Boundary Router (ZBR). It works out the Zone ID (RFC 2776 §3.3), and checks
 * for the misconfigurations of §4.
 */
export class BoundedZone {
  /** The zone's other boundary routers, as heard from their ZCMs. No more are kept than one ZCM can list. */
  private readonly heard: SoftTable<Address, Address>;
  /**
   * For each boundary router that others list in their Zone Convexity Messages, but whose own do not arrive here, the
   * monotonic time at which this was first noticed.
   */
  private readonly unheard: SoftTable<Address, Seconds>;
  /** For each boundary router that announces a Zone ID other than ours, the monotonic time at which that began. */
  private readonly disagreeing: SoftTable<Address, Seconds>;

  constructor(
    private readonly context: Context,
    /** The zone's scope. A route through one of `scope.interfaces` is certain to leave the zone. */
    readonly scope: Boundary,
    readonly inside: readonly string[],
  ) {
    this.heard = context.table(MAX_COUNT);
    this.unheard = context.table(MAX_COUNT);
    this.disagreeing = context.table(MAX_COUNT);
  }

  /** This router's address in the zone; undefined while it has none. */
  get address(): Address | undefined {
    return lowest(this.inside.map((name) => this.context.host.addressOf(name, familyOf(this.scope.first))));
  }

  get id(): Address | undefined {
    return lowest([this.address, ...this.routers]);
  }

  get routers(): Address[] {
    return this.heard.values();
  }

  header(): Header | undefined {
    const { first, last, names, big } = this.scope;
    const origin = this.address;
    return origin === undefined ? undefined : { first, last, names, big, origin, zoneId: this.id ?? origin };
  }

  /** Sends a Zone Convexity Message, which lists the boundary routers heard here, into the zone (RFC 2776 §6.6). */
  sendZcm(): void {
    const header = this.header();
    if (!header) return;
    const holdTime = this.context.settings.timers.zcmHoldtime;
    const zcm: Zcm = { type: 'ZCM', ...header, holdTime, routers: this.routers };
    this.context.send(this.inside, relativeGroup(this.scope), zcm);
  }

  /** Handles a Zone Convexity Message that arrived from inside the zone (RFC 2776 §6.7). */
  hearZcm(zcm: Zcm): void {
    const { host, problems, settings } = this.context;
    if (zcm.origin === this.address) return;
    this.heard.set(zcm.origin, zcm.origin, zcm.holdTime);
    this.unheard.delete(zcm.origin);
    const life = settings.timers.zcmHoldtime;
    for (const router of zcm.routers) {
      if (host.isOwn(router)) continue;
      this.checkRoute('zcm-route', router, life);
      if (this.heard.get(router) === undefined && this.persists(this.unheard, router, life))
        problems.note('zcm-unheard', this.scope, router, formatAddress(zcm.origin), life);
    }
    this.checkNames(zcm, life);
  }

  /**
   * Checks a ZAM for this zone's own range, which arrived on the interface `name`, for leaks and conflicts (RFC 2776
   * §6.3).
   */
  checkZam(zam: Zam, name: string): void {
    const { host, problems, settings } = this.context;
    const life = settings.timers.zamHoldtime;
    const { id } = this;
    if (!this.inside.includes(name)) {
      if (zam.zoneId === id)
        problems.note('zam-returned', this.scope, zam.origin, `${name}, ${pathText(zam)}`, life);
      return;
    }
    if (host.isOwn(zam.origin)) return;
    this.checkRoute('zam-route', zam.origin, life);
    this.checkNames(zam, life);
    if (id === undefined || zam.zoneId === id) this.disagreeing.delete(zam.origin);
    else if (this.persists(this.disagreeing, zam.origin, life)) {
      const detail = `Zone ID ${formatAddress(zam.zoneId)}, which here is ${formatAddress(id)}`;
      problems.note('zone-id', this.scope, zam.origin, detail, life);
    }
  }

  /**
   * Records in `table` that a router's fault is still present, and returns whether it has lasted for ZCM-HOLDTIME. By
   * then, the routers have had time to learn of each other and agree on a Zone ID.
   */
  private persists(table: SoftTable<Address, Seconds>, router: Address, life: Seconds): boolean {
    const now = this.context.host.clock.monotonic();
    const since = table.get(router) ?? now;
    table.set(router, since, life);
    return now - since >= this.context.settings.timers.zcmHoldtime;
  }

  private checkRoute(method: 'zcm-route' | 'zam-route', router: Address, life: Seconds): void {
    const name = this.context.host.nextHop(router);
    if (name !== undefined && this.scope.interfaces.includes(name))
      this.context.problems.note(method, this.scope, router, name, life);
  }

  /** Reports a problem if another router gives this scope a different name in the same language (RFC 2776 §4.4). */
  private checkNames({ names, origin }: Header, life: Seconds): void {
    for (const ours of this.scope.names) {
      const theirs = names.find(({ language }) => language.toLowerCase() === ours.language.toLowerCase());
      if (!theirs || theirs.name.trim() === ours.name) continue;
      const detail = `${quoted(theirs.name)} in language ${ours.language}, which here is ${quoted(ours.name)}`;
      this.context.problems.note('name', this.scope, origin, detail, life);
      return;
    }
  }
}

/**
 * Quotes a name from the network. JSON alone would leave C1 control characters and those that reorder text unescaped.
 */
function quoted(name: string): string {
  return visible(JSON.stringify(name));
}
