// The inventory holds what is known of every NMOS sender, and works out who owns the groups that each one is set to.
import type { Address } from '../address/address.js';
import { contains, type Range } from '../address/range.js';
import { detailsOf } from '../leases/details.js';
import type { Lease } from '../leases/lease.js';
import { isInShare } from '../leases/pool/share.js';
import type { Seconds } from '../time/clock.js';
import { rangeFor } from './choice.js';
import type { Leg, Reading } from './connection.js';
import type { NmosHost } from './host.js';
import { CONTESTED_LABEL, type PlacedLeg, type Situation, type Verdict } from './policy.js';
import type { Device, Flow, Sender } from './resources.js';
import {
  groupsOf,
  LABELS,
  type LeaseRole,
  labelledSenderOf,
  leaseIdOf,
  type SenderInfo,
  senderOf,
  unpackGroups,
} from './sender-leases.js';
import type { NmosSettings } from './settings.js';
import { ConnectionClient } from './write.js';

/** A sender that is in a registry, or recently was. All its times are on the monotonic clock. */
export interface TrackedSender {
  sender: Sender;
  verdict: Verdict;
  /**
   * The sender's parameters as they were last read. They are kept while the device does not answer, since it may
   * still be sending.
   */
  reading?: Reading;
  /** Whether `reading` came from a Connection API, through which the sender can also be changed. */
  isWritable: boolean;
  readonly foundAt: Seconds;
  goneAt?: Seconds;
  /**
   * The times at which assign mode wrote groups to the sender. Too many writes show that something keeps undoing
   * them.
   */
  writes: Seconds[];
  /** The time at which assign mode first found that the sender needs other groups. */
  needsWriteSince?: Seconds;
  /**
   * A pause after a failed write. No other write is tried before `until`, and `reason` is shown to the operator
   * meanwhile.
   */
  rest?: { readonly until: Seconds; readonly reason: string };
}

export const nameOf = ({ name, id }: Lease): string => JSON.stringify(name ?? id);
export const titleOf = ({ label, id }: Pick<Sender, 'label' | 'id'>): string =>
  label ? JSON.stringify(label) : id;

export class Inventory {
  readonly tracked = new Map<string, TrackedSender>();
  /** The leases of all senders, both for their present groups and for those that they have left, keyed by lease ID. */
  private readonly leases = new Map<string, Lease>();
  /** The senders that are set to each group, whether they are on or off. */
  private readonly users = new Map<Address, Set<TrackedSender>>();
  isStopped = false;
  private readonly unfollow: () => void;

  constructor(
    readonly host: NmosHost,
    public settings: NmosSettings,
  ) {
    this.unfollow = host.leases.follow((lease, change) => {
      if (senderOf(lease) === undefined) return;
      if (change > 0) this.leases.set(lease.id, lease);
      else this.leases.delete(lease.id);
    });
  }

  stop(): void {
    for (const tracked of this.tracked.values()) this.see(tracked, undefined);
    this.isStopped = true;
    this.unfollow();
  }

  get allLeases(): ReadonlyMap<string, Lease> {
    return this.leases;
  }

  lease(sender: string, role: LeaseRole): Lease | undefined {
    return this.leases.get(leaseIdOf(sender, role));
  }

  deviceOf({ deviceId }: { deviceId: string }): Device | undefined {
    return this.host.directory.devices.get(deviceId);
  }

  /** Returns a client for a sender's or receiver's Connection API, or undefined if its device has none. */
  remote(
    role: 'senders' | 'receivers',
    resource: { id: string; deviceId: string },
  ): ConnectionClient | undefined {
    const device = this.deviceOf(resource);
    return device?.connectionApis.length
      ? new ConnectionClient(this.host, device, role, resource.id)
      : undefined;
  }

  formatOf({ flowId }: Sender): Flow['format'] {
    return flowId === undefined ? undefined : this.host.directory.flows.get(flowId)?.format;
  }

  rangeOf({ sender }: TrackedSender, leg: number): Range | undefined {
    return rangeFor(this.settings, this.formatOf(sender), leg);
  }

  infoOf({ sender: { id, label }, reading }: TrackedSender): SenderInfo {
    return { id, label, legs: reading?.legs ?? [] };
  }

  isUsed(group: Address): boolean {
    return this.users.has(group);
  }

  /**
   * Records the parameters just read from a sender, and reports its groups as in use for `lifetime` seconds, so that
   * new leases avoid them. An undefined `reading` withdraws that report.
   */
  see(tracked: TrackedSender, reading: Reading | undefined, lifetime: Seconds = Infinity): void {
    if (this.isStopped) return;
    for (const { group } of tracked.reading?.legs ?? []) {
      const users = group === undefined ? undefined : this.users.get(group);
      if (users?.delete(tracked) && users.size === 0) this.users.delete(group as Address);
    }
    tracked.reading = reading && { isOn: reading.isOn, legs: reading.legs };
    const { id, label, deviceId } = tracked.sender;
    const where = `NMOS device ${this.deviceOf(tracked.sender)?.label || deviceId}`;
    const seen = (reading?.legs ?? []).flatMap(({ group: address, port, source, isEnabled }) => {
      if (address === undefined) return [];
      this.users.set(address, (this.users.get(address) ?? new Set<TrackedSender>()).add(tracked));
      return { address, port, source, name: label || id, where, isIdle: !(reading?.isOn && isEnabled) };
    });
    this.host.sightings.report({ via: 'nmos', reporter: deviceId, key: id }, seen, lifetime);
  }

  /**
   * Gathers what policy.ts needs to decide about a sender. The leases in the result are exact inside a transaction;
   * outside one, another server on the same database may have changed them.
   */
  situationOf(tracked: TrackedSender): Situation {
    const { sender, reading, isWritable } = tracked;
    const [own, former] = [this.lease(sender.id, 'own'), this.lease(sender.id, 'former')];
    const labels = own ? detailsOf(own).labels : {};
    const movedFrom = labels[LABELS.movedFrom];
    const { leases } = this.host;
    const groups = own ? groupsOf(own) : [];
    const isLost = own !== undefined && leases.stateOf(own) === 'lost';
    return {
      mode: this.settings.mode,
      isOn: reading?.isOn ?? true,
      isWritable,
      legs: (reading?.legs ?? []).map((leg, index) => this.place(tracked, leg, index)),
      own: own && {
        name: nameOf(own),
        groups,
        usable: groups.map((group) =>
          isLost && group !== undefined && !leases.isLeasable(group) ? undefined : group,
        ),
        state: leases.stateOf(own),
        isContested: Object.hasOwn(labels, CONTESTED_LABEL),
        movedFrom: movedFrom === undefined ? undefined : unpackGroups(movedFrom),
        squatter: own.addresses
          .map((group) => this.rivalOf(tracked, { group }))
          .find((rival) => rival?.isLive)?.label,
      },
      former: former && nameOf(former),
    };
  }

  /**
   * Returns a text that changes when this sender's leases change, or the holders or other senders of its groups do. It
   * is cheap enough to compute for every sender every few seconds.
   */
  fingerprint(tracked: TrackedSender): string {
    const { leases } = this.host;
    const { id } = tracked.sender;
    const own = this.lease(id, 'own');
    const marks = [CONTESTED_LABEL, LABELS.movedFrom].map((label) => own?.details?.includes(label));
    const groups = [
      ...(tracked.reading?.legs.flatMap(({ group }) => group ?? []) ?? []),
      ...(own?.addresses ?? []),
    ];
    const holders = groups.map((group) => {
      const rival = this.rivalOf(tracked, { group });
      return `${group} ${leases.holderOf(group)?.id} ${leases.isLeasable(group)} ${leases.isGrantable(group)} ${rival?.isLive}`;
    });
    return `${own?.name} ${own && leases.stateOf(own)} ${marks} ${this.lease(id, 'former')?.name} ${holders}`;
  }

  /** Whether the sender with the ID `sender` is set to one of `groups`. */
  isOnAny(sender: string, groups: readonly (Address | undefined)[]): boolean {
    const legs = this.tracked.get(sender)?.reading?.legs ?? [];
    return legs.some(({ group }) => group !== undefined && groups.includes(group));
  }

  rivalOf(tracked: TrackedSender, { group, port }: Pick<Leg, 'group' | 'port'>): PlacedLeg['rival'] {
    let best: PlacedLeg['rival'];
    let looks = 0;
    for (const other of (group !== undefined && this.users.get(group)) || []) {
      const leg = other.reading?.legs.find((each) => each.group === group);
      if (other === tracked || !leg) continue;
      const isLive = other.reading?.isOn === true && leg.isEnabled;
      const isSamePort = leg.port === port;
      if (
        !best ||
        2 * Number(isLive) + Number(isSamePort) > 2 * Number(best.isLive) + Number(best.isSamePort)
      )
        best = { label: titleOf(other.sender), isLive, isSamePort };
      // Thousands of senders may share one factory default group, so only the first few are examined.
      if (++looks === 32) break;
    }
    return best;
  }

  private place(tracked: TrackedSender, leg: Leg, index: number): PlacedLeg {
    const { group } = leg;
    if (group === undefined) return leg;
    const range = this.rangeOf(tracked, index);
    const rival = this.rivalOf(tracked, leg);
    const isGood =
      !rival &&
      (!range || contains(range, group)) &&
      this.host.sightings.on(group).every(({ vias }) => vias.every((via) => via === 'nmos'));
    return { ...leg, ...this.ownershipOf(tracked.sender.id, group, leg), rival, isGood };
  }

  private ownershipOf(id: string, group: Address, { source }: Leg): Pick<PlacedLeg, 'ownership' | 'holder'> {
    const { leases } = this.host;
    const lease = leases.holderOf(group);
    if (lease?.client !== undefined)
      // IS-05 lets a device get its group by MADCAP, so a lease whose client is the sender's own address counts as
      // the sender's.
      return {
        ownership: lease.client === source ? 'planned' : 'taken',
        holder: `the MADCAP client ${lease.client}`,
      };
    if (lease) {
      const holder = nameOf(lease);
      const sender = senderOf(lease);
      if (sender === id) return { ownership: lease.id === leaseIdOf(id, 'own') ? 'own' : 'held', holder };
      if ((sender ?? labelledSenderOf(lease) ?? id) !== id) return { ownership: 'taken', holder };
      const streams = detailsOf(lease).streams.filter(({ address }) => address === group);
      const fits = source === undefined || streams.some((stream) => (stream.source ?? source) === source);
      return { ownership: fits ? 'planned' : 'disputed', holder };
    }
    if (leases.isGrantable(group))
      return isInShare(group, leases.share)
        ? { ownership: 'free' }
        : { ownership: 'elsewhere', holder: "another server's share" };
    const domain = this.host.domainOf(group);
    return domain === undefined
      ? { ownership: 'outside' }
      : { ownership: 'elsewhere', holder: `domain ${domain}` };
  }
}
