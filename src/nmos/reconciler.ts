// Carries out a visit to one sender: reads it from its device, leases the groups that it uses, and in assign mode
// gives it groups if it needs them.
import { type Address, familyOf } from '../address/address.js';
import { formatAddress } from '../address/text.js';
import type { LeaseTransaction } from '../leases/engine/engine.js';
import { type Lease, LeaseError } from '../leases/lease.js';
import type { Seconds } from '../time/clock.js';
import { KeyedQueue } from '../time/task-queue.js';
import { adoptedLeasesOf, takeOver } from './adopted-leases.js';
import { choose, isAllowed } from './choice.js';
import {
  type Constraint,
  type Groups,
  isAt,
  isSameReading,
  readConstraints,
  regrouped,
} from './connection.js';
import { NmosError } from './error.js';
import type { InitialScan } from './initial-scan.js';
import { type Inventory, type TrackedSender, titleOf } from './inventory.js';
import { vacatedGroups } from './listeners.js';
import {
  adoptable,
  CONTESTED_LABEL,
  type DesiredGroups,
  desiredGroupsOf,
  listOf,
  type Outcome,
  verdictOn,
} from './policy.js';
import { readSender } from './read-sender.js';
import { ReceiverCache } from './receiver-cache.js';
import { detailsFor, type Entry, leaseIdOf, record } from './sender-leases.js';
import type { ConnectionClient } from './write.js';

/** The most leases that senders may have in total, so that a registry that invents senders cannot use up the space. */
export const MAX_LEASES = 10_000;
/**
 * If a sender needs its groups written more than `writes` times in `within` seconds, mascd assumes that another
 * controller is changing them back, and stops writing to it.
 */
const REVERSALS = { writes: 3, within: 3600 };
/**
 * The most seconds to wait before a sender is given new groups. `flow` is the wait for its flow to be registered, whose
 * format decides the range. `lost` is the wait for the withdrawn prefix of its lease to come back.
 */
const PATIENCE = { flow: 10, lost: 60 };
/**
 * The delays, in seconds, that keep two servers from writing to one sender. Of servers that divide the space by
 * leases.shares, each waits `share` longer than the one before it. Servers on one database wait at least `database`
 * before they write groups that are already leased, since the server that leased them may be writing them.
 */
const TURN = { share: 60, database: 5 };
/**
 * The seconds to wait before writing to a sender again: `refused` after its device refused a write, and `unseen` after
 * the first write that did not show in its active parameters. Each further such write quadruples that wait.
 */
const REST = { refused: 300, unseen: 2 };
/**
 * How often to check again on a sender that needs new groups, but must keep its old ones because a receiver is set to
 * them.
 */
const RECHECK: Seconds = 10;
/**
 * The most lease transactions in ten seconds that are logged one by one, so that leasing all the groups of a large
 * plant for the first time does not flood the log.
 */
const LOGGED = 20;

const waiting = (reason: string, again: Outcome['again']): Outcome => ({ state: 'waiting', reason, again });

const pauseAfter = (writes: number): Seconds => REST.unseen * 4 ** (writes - 1);

export class Reconciler {
  /**
   * Only a few writes run at once for each device host. A PATCH could otherwise wait for a connection, and the
   * parameters that were read just before it would be stale.
   */
  private readonly writing = new KeyedQueue(4);
  readonly receivers: ReceiverCache;
  private burst = { since: -Infinity, changes: 0 };

  constructor(
    private readonly inventory: Inventory,
    private readonly initialScan: InitialScan,
  ) {
    this.receivers = new ReceiverCache(inventory);
  }

  async visit(tracked: TrackedSender): Promise<Outcome> {
    const failure = await readSender(this.inventory, tracked);
    this.initialScan.ended(tracked.sender.id, failure === undefined);
    if (failure) return failure;
    try {
      const info = this.inventory.infoOf(tracked);
      const { table } = this.inventory.host.leases.admission();
      if (this.inventory.settings.mode !== 'observe' && adoptedLeasesOf(table, info).length > 0)
        await this.transact((transaction) => takeOver(transaction, info));
      const desired = desiredGroupsOf(this.inventory.situationOf(tracked));
      if (!desired) tracked.needsWriteSince = undefined;
      return await (desired ? this.assign(tracked, desired) : this.adopt(tracked));
    } catch (error) {
      if (!(error instanceof NmosError || error instanceof LeaseError)) throw error;
      return waiting(`mascd will try again, because ${error.message.replace(/\.$/, '')}.`, 'backoff');
    }
  }

  transact<T>(run: (transaction: LeaseTransaction) => T): Promise<T> {
    const now = this.now;
    if (now > this.burst.since + 10) this.burst = { since: now, changes: 0 };
    return this.inventory.host.leases.transact(run, ++this.burst.changes > LOGGED);
  }

  /**
   * Leases the desired groups, choosing one for each `new`, and returns the group for each leg. `more.hold` adds
   * groups to the sender's former lease, and `more.labels` changes the labels of its own lease.
   */
  provide(
    transaction: LeaseTransaction,
    tracked: TrackedSender,
    desired: DesiredGroups,
    constraints: readonly Constraint[],
    more: Pick<Entry, 'hold' | 'labels'> = {},
  ): Groups {
    const { inventory } = this;
    const { host } = inventory;
    const { id } = tracked.sender;
    const { own, legs } = inventory.situationOf(tracked);
    if (!own && inventory.allLeases.size >= MAX_LEASES)
      throw new NmosError(
        'refused',
        `senders have ${MAX_LEASES} leases, which is the limit; release the leases of missing senders`,
      );
    const offers: Lease[] = [];
    const offerId = (): string => `${leaseIdOf(id, 'own')}0${offers.length}`;
    for (const group of new Set([...desired, ...(more.hold ?? [])]))
      if (group !== undefined && group !== 'new' && !host.leases.holderOf(group))
        offers.push(
          transaction.propose({ id: offerId(), family: familyOf(group), addresses: [group], keep: true }),
        );
    const groups = desired.map((wanted, index) => {
      if (wanted !== 'new') return wanted;
      const within = inventory.rangeOf(tracked, index);
      const { group, source } = legs[index] ?? {};
      const like = within?.first ?? group;
      const family = like === undefined ? (source?.includes(':') ? 6 : 4) : familyOf(like);
      const isUsed = (each: Address): boolean => inventory.isUsed(each) || host.leases.isSeen(each);
      const offer = choose(host, transaction, {
        id: offerId(),
        family,
        within,
        constraint: constraints[index] ?? {},
        isUsed,
      });
      offers.push(offer);
      return offer.addresses[0];
    });
    // A leg that the device no longer has keeps its leased group, in case the leg comes back.
    const kept = own?.usable ?? [];
    const all = Array.from(
      { length: Math.max(groups.length, kept.length) },
      (_, leg) => groups[leg] ?? kept[leg],
    );
    record(transaction, inventory.infoOf(tracked), { ...more, groups: all, offers });
    return groups;
  }

  /**
   * Writes groups to a sender, and returns whether it shows them afterwards. The groups must already be in its lease.
   * That and `isStillWanted` are checked just before the PATCH.
   */
  async write(
    tracked: TrackedSender,
    remote: ConnectionClient,
    groups: Groups,
    isStillWanted: () => boolean,
    patience?: Seconds,
  ): Promise<boolean> {
    const { inventory } = this;
    const before = tracked.reading;
    const api = inventory.deviceOf(tracked.sender)?.connectionApis[0] ?? '';
    const after = await this.writing.run(api.split('/')[2] ?? '', () =>
      remote.write(
        groups,
        (active, staged) => {
          const lease = inventory.lease(tracked.sender.id, 'own');
          const isLeased = groups.every((group) => group === undefined || lease?.addresses.includes(group));
          if (!before || !isSameReading(before, active))
            throw new NmosError('refused', 'it changed just before the write');
          if (inventory.isStopped || inventory.settings.mode !== 'assign' || !isLeased || !isStillWanted())
            throw new NmosError('refused', 'its lease or the config changed just before the write');
          return regrouped(active, staged, groups);
        },
        patience,
      ),
    );
    inventory.see(tracked, after);
    if (after.isOn !== before?.isOn) {
      const error = `it was switched ${after.isOn ? 'on' : 'off'} during the write, though mascd did not ask for that`;
      inventory.host.emit({ kind: 'failed', ...tracked.sender, error });
    }
    return after.legs.length === groups.length && isAt(after, groups);
  }

  private get now(): Seconds {
    return this.inventory.host.clock.monotonic();
  }

  private async adopt(tracked: TrackedSender): Promise<Outcome> {
    const { inventory } = this;
    const situation = inventory.situationOf(tracked);
    const isLoose = adoptable(situation).length > 0;
    // A sender that is off waits for the initial scan, since a sender that has not been read yet may be sending to
    // the same group.
    const awaited = isLoose && !situation.isOn && this.initialScan.awaitedBy(tracked.sender);
    if (awaited) return waiting(`It waits for ${awaited}.`, 'initial-scan');
    if (isLoose || this.isMisdescribed(tracked))
      await this.transact((transaction) => {
        const now = inventory.situationOf(tracked);
        const loose = adoptable(now);
        if (loose.length === 0 && !this.isMisdescribed(tracked)) return;
        // If the sender's own lease already has a group for a leg, that group stays in it. The different group that the
        // leg is now set to goes into the sender's lease of former groups, so that nobody else gets it.
        const isGap = (leg: number): boolean => now.own?.groups[leg] === undefined;
        const desired = now.legs.map(({ group }, leg) =>
          loose.includes(leg) && isGap(leg) ? group : now.own?.groups[leg],
        );
        const hold = loose.flatMap((leg) => (isGap(leg) ? [] : (now.legs[leg]?.group ?? [])));
        this.provide(transaction, tracked, desired, [], { hold });
      });
    return verdictOn(inventory.situationOf(tracked));
  }

  /** Whether the sender's label, ports or sources have changed since its lease recorded them. */
  private isMisdescribed(tracked: TrackedSender): boolean {
    const { inventory } = this;
    const { mode, own } = inventory.situationOf(tracked);
    const lease = inventory.lease(tracked.sender.id, 'own');
    if (mode === 'observe' || !lease || own?.state !== 'active') return false;
    return detailsFor(inventory.infoOf(tracked), lease, lease, own) !== lease.details;
  }

  private async assign(tracked: TrackedSender, desired: DesiredGroups): Promise<Outcome> {
    const { inventory } = this;
    const { host } = inventory;
    const { sender } = tracked;
    const delay = this.delay(tracked, desired);
    if (delay) return delay;
    const remote = inventory.remote('senders', sender);
    if (!remote) throw new NmosError('device', 'its Connection API has left the registry');
    tracked.writes = tracked.writes.filter((time) => time > this.now - REVERSALS.within);
    if (tracked.writes.length >= REVERSALS.writes && inventory.lease(sender.id, 'own'))
      return this.giveUp(tracked);

    // A receiver on the sender's groups may be on air from a source that NMOS does not know. The sender's groups are
    // then changed only by an operator's "mascctl sender move".
    const left = vacatedGroups(desired, tracked.reading?.legs.map(({ group }) => group) ?? []);
    const stranded = await this.receivers.strandedBy(tracked, left);
    if (stranded)
      return waiting(
        `It needs other groups, but the receiver ${titleOf(stranded)} is set to those that it has. "mascctl sender move" moves them together.`,
        RECHECK,
      );

    const constraints = readConstraints((await remote.get('constraints')).json, desired.length);
    const { own: before } = inventory.situationOf(tracked);
    const wasLost = before?.state === 'lost';
    // The lease is stored before the device is told its groups, so that a crash cannot leave the sender on unleased
    // groups.
    const groups = await this.transact((transaction) => {
      const situation = inventory.situationOf(tracked);
      const latest = desiredGroupsOf(situation);
      // If the sender's lease appeared only just now, another server on this database made it, and that server will
      // write the groups.
      if (!latest || (situation.own && !before)) return undefined;
      if (latest.includes('new') && this.initialScan.awaitedBy(tracked.sender)) return undefined;
      return this.provide(transaction, tracked, latest, constraints);
    });
    if (!groups) return waiting('It is about to be read again.', 0.5);
    const barred = groups.find(
      (group, leg) => group !== undefined && !isAllowed(host, constraints[leg] ?? {}, group),
    );
    if (barred !== undefined)
      return waiting(
        `Its device does not allow ${formatAddress(barred)}, which its lease has. "mascctl sender move" gives it another.`,
        REST.refused,
      );

    let isSent = false;
    try {
      const isThere = await this.write(tracked, remote, groups, () => {
        // If the prefix of the sender's lease was withdrawn, its old groups may be another domain's by now. A sender on
        // another domain's groups is normally left alone, but this one must leave them.
        isSent = wasLost || desiredGroupsOf(inventory.situationOf(tracked)) !== undefined;
        return isSent;
      });
      if (isSent) tracked.writes.push(this.now);
      if (!isThere)
        return this.rest(
          tracked,
          pauseAfter(tracked.writes.length),
          `It accepted ${listOf(groups)}, but its active parameters do not show that yet.`,
        );
    } catch (error) {
      if (!(error instanceof NmosError) || error.fault !== 'device' || !isSent) throw error;
      host.emit({ kind: 'failed', ...sender, error: error.message });
      // A device that refuses with a 4xx status would refuse again, so the pause is long. After any other failure the
      // change may have been activated, so it counts towards the limit on writes (REVERSALS).
      const isRefused = error.status !== undefined && error.status < 500;
      if (!isRefused) tracked.writes.push(this.now);
      const pause = isRefused ? REST.refused : pauseAfter(tracked.writes.length);
      return this.rest(tracked, pause, `It did not accept ${listOf(groups)}: ${error.message}.`);
    }
    tracked.needsWriteSince = undefined;
    if (isSent)
      host.emit({ kind: 'assigned', ...sender, groups: groups.filter((group) => group !== undefined) });
    return this.adopt(tracked);
  }

  /** Returns a waiting outcome if it is too early to write to the sender, and otherwise undefined. */
  private delay(tracked: TrackedSender, desired: DesiredGroups): Outcome | undefined {
    const { inventory, now } = this;
    const { leases, directory, random } = inventory.host;
    const { own } = inventory.situationOf(tracked);
    const { flowId } = tracked.sender;
    tracked.needsWriteSince ??= now;
    const { needsWriteSince } = tracked;
    const until = (time: Seconds, reason: string): Outcome | undefined =>
      time > now ? waiting(reason, time - now) : undefined;

    if (tracked.rest && tracked.rest.until > now) return until(tracked.rest.until, tracked.rest.reason);
    const awaited = this.initialScan.awaitedBy(tracked.sender);
    if (awaited) return waiting(`It waits for ${awaited}.`, 'initial-scan');
    if (own?.state === 'lost')
      return until(
        needsWriteSince + PATIENCE.lost,
        'The prefix of its lease is gone, and may yet come back.',
      );
    if (own && leases.isShared && now < needsWriteSince + TURN.database)
      return waiting(
        'Another server on this database may be writing to it.',
        TURN.database * (1 + 2 * random()),
      );
    const lacksFlow =
      flowId !== undefined &&
      !directory.flows.has(flowId) &&
      inventory.settings.ranges.some(({ format }) => format);
    if (lacksFlow && desired.includes('new') && now < tracked.foundAt + PATIENCE.flow)
      return waiting(
        'It waits for its flow to be registered, since the format of the flow decides its range.',
        1,
      );
    return own
      ? undefined
      : until(
          needsWriteSince + leases.share.index * TURN.share,
          'This server waits, so that one that is earlier in leases.shares can give it groups first.',
        );
  }

  private rest(tracked: TrackedSender, time: Seconds, reason: string): Outcome {
    tracked.rest = { until: this.now + time, reason };
    return waiting(reason, time);
  }

  /**
   * Stops writing to a sender whose groups keep being changed back. This is recorded as a label on the sender's lease,
   * so that neither a restart nor another server resumes the writes.
   */
  private async giveUp(tracked: TrackedSender): Promise<Outcome> {
    const { inventory } = this;
    const labels = { [CONTESTED_LABEL]: 'yes' };
    await this.transact((transaction) => {
      const { own } = inventory.situationOf(tracked);
      if (own) record(transaction, inventory.infoOf(tracked), { groups: own.groups, labels });
    });
    tracked.writes = [];
    inventory.host.emit({ kind: 'contested', ...tracked.sender });
    return verdictOn(inventory.situationOf(tracked));
  }
}
