// One visit to one sender: read it, lease what it uses, and give it groups if it may be given them.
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

/** Of senders, so that a registry that invents them cannot drain the space. */
export const MAX_LEASES = 10_000;
/** A sender that needs more writes than this has another controller. */
const REVERSALS = { writes: 3, within: 3600 };
/** How long a flow may come after its sender, and a prefix may be gone before its senders are given other groups. */
const PATIENCE = { flow: 10, lost: 60 };
/** How much later each further server with a share acts, and the least that a server on one database leaves to another. */
const TURN = { share: 60, database: 5 };
/** After a write that the device refused, and after the first that did not show. */
const REST = { refused: 300, unseen: 2 };
/** How often a sender that is held back by a receiver is looked at again. */
const RECHECK: Seconds = 10;
/** Past so many changes in ten seconds, leases get no line each in the log. */
const LOGGED = 20;

const waiting = (reason: string, again: Outcome['again']): Outcome => ({ state: 'waiting', reason, again });

const pauseAfter = (writes: number): Seconds => REST.unseen * 4 ** (writes - 1);

export class Reconciler {
  /** Few writes at a time for one host, so that none queues between its last read and its PATCH. */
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
      return waiting(`It is tried again, as ${error.message.replace(/\.$/, '')}.`, 'backoff');
    }
  }

  transact<T>(run: (transaction: LeaseTransaction) => T): Promise<T> {
    const now = this.now;
    if (now > this.burst.since + 10) this.burst = { since: now, changes: 0 };
    return this.inventory.host.leases.transact(run, ++this.burst.changes > LOGGED);
  }

  /** Leases what is wished for, and gives the group for each leg. `hold` and `labels` are as in an Entry. */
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
        `senders have ${MAX_LEASES} leases, which is the limit; release those of missing ones`,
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
    // A leg that the device no longer has keeps its group, for when it comes back.
    const kept = own?.usable ?? [];
    const all = Array.from(
      { length: Math.max(groups.length, kept.length) },
      (_, leg) => groups[leg] ?? kept[leg],
    );
    record(transaction, inventory.infoOf(tracked), { ...more, groups: all, offers });
    return groups;
  }

  /** Writes the groups and checks them. `isStillWanted` is asked at the last moment. */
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
    // One that is yet to be read may be sending to the group of this one, which is off.
    const awaited = isLoose && !situation.isOn && this.initialScan.awaitedBy(tracked.sender);
    if (awaited) return waiting(`It waits for ${awaited}.`, 'initial-scan');
    if (isLoose || this.isMisdescribed(tracked))
      await this.transact((transaction) => {
        const now = inventory.situationOf(tracked);
        const loose = adoptable(now);
        if (loose.length === 0 && !this.isMisdescribed(tracked)) return;
        // A leg that has a group in the lease keeps it, and the one that it strayed to is only kept from others.
        const isGap = (leg: number): boolean => now.own?.groups[leg] === undefined;
        const desired = now.legs.map(({ group }, leg) =>
          loose.includes(leg) && isGap(leg) ? group : now.own?.groups[leg],
        );
        const hold = loose.flatMap((leg) => (isGap(leg) ? [] : (now.legs[leg]?.group ?? [])));
        this.provide(transaction, tracked, desired, [], { hold });
      });
    return verdictOn(inventory.situationOf(tracked));
  }

  /** Whether the lease lags behind the sender's label, ports or sources. */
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

    // A receiver may be on air from a source that NMOS does not know, so only an operator moves one.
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
    // The lease is durable before the device hears of it.
    const groups = await this.transact((transaction) => {
      const situation = inventory.situationOf(tracked);
      const latest = desiredGroupsOf(situation);
      // Another server on this database has just leased them, and will write them.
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
        // The groups of a lost lease may be another domain's by now, and must be left all the same.
        isSent = wasLost || desiredGroupsOf(inventory.situationOf(tracked)) !== undefined;
        return isSent;
      });
      if (isSent) tracked.writes.push(this.now);
      if (!isThere)
        return this.rest(
          tracked,
          pauseAfter(tracked.writes.length),
          `It took ${listOf(groups)}, but does not show that yet.`,
        );
    } catch (error) {
      if (!(error instanceof NmosError) || error.fault !== 'device' || !isSent) throw error;
      host.emit({ kind: 'failed', ...sender, error: error.message });
      // Trying again at once would bring the same refusal. Any other failure may have been an activation.
      const isRefused = error.status !== undefined && error.status < 500;
      if (!isRefused) tracked.writes.push(this.now);
      const pause = isRefused ? REST.refused : pauseAfter(tracked.writes.length);
      return this.rest(tracked, pause, `It did not take ${listOf(groups)}: ${error.message}.`);
    }
    tracked.needsWriteSince = undefined;
    if (isSent)
      host.emit({ kind: 'assigned', ...sender, groups: groups.filter((group) => group !== undefined) });
    return this.adopt(tracked);
  }

  /** Why it is too early to act, if it is. */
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
      return waiting('It waits for its flow, which tells its format.', 1);
    return own
      ? undefined
      : until(
          needsWriteSince + leases.share.index * TURN.share,
          'Servers that come earlier in leases.shares go first.',
        );
  }

  private rest(tracked: TrackedSender, time: Seconds, reason: string): Outcome {
    tracked.rest = { until: this.now + time, reason };
    return waiting(reason, time);
  }

  /** The mark is on the lease, so that neither a restart nor another server takes up the fight. */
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
