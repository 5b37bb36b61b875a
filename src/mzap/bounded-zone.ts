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

/** A zone that this router is a ZBR of: its Zone ID (RFC 2776 §3.3), and the checks of §4. */
export class BoundedZone {
  /** The other ZBRs. No more are kept than one ZCM can list. */
  private readonly heard: SoftTable<Address, Address>;
  /** Since when a ZBR has been listed by others and not heard. */
  private readonly unheard: SoftTable<Address, Seconds>;
  /** Since when a ZBR has announced another Zone ID. */
  private readonly disagreeing: SoftTable<Address, Seconds>;

  constructor(
    private readonly context: Context,
    /** Its interfaces are those by which a route surely leaves the zone. */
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

  /** §6.6. */
  sendZcm(): void {
    const header = this.header();
    if (!header) return;
    const holdTime = this.context.settings.timers.zcmHoldtime;
    const zcm: Zcm = { type: 'ZCM', ...header, holdTime, routers: this.routers };
    this.context.send(this.inside, relativeGroup(this.scope), zcm);
  }

  /** §6.7, for a ZCM from inside. */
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

  /** §6.3, for a ZAM of this very scope. */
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

  /** Whether something has gone on for longer than ZCMs need to settle it. */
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

  /** §4.4. */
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

/** JSON leaves the C1 controls and those that reorder text as they are. */
function quoted(name: string): string {
  return visible(JSON.stringify(name));
}
