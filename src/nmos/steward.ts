// One visit to one sender: read it, lease what it uses, and give it groups if it may be given them.
import { type Address, familyOf } from '../address/address.js';
import { formatAddress } from '../address/text.js';
import type { LeaseTransaction } from '../leases/engine/engine.js';
import { type Lease, LeaseError } from '../leases/lease.js';
import type { Seconds } from '../time/clock.js';
import { KeyedQueue } from '../time/task-queue.js';
import { choose, isAllowed } from './choice.js';
import {
  type Constraint,
  type Groups,
  isAt,
  isSameReading,
  readConstraints,
  regrouped,
} from './connection.js';
import { earmarkedFor, takeOver } from './earmarks.js';
import { NmosError } from './error.js';
import type { FirstLook } from './first-look.js';
import { detailsFor, type Entry, leaseIdOf, record } from './ledger.js';
import { leftFor } from './listeners.js';
import { look } from './look.js';
import { type Known, type Plant, titleOf } from './plant.js';
import {
  adoptable,
  CONTESTED_LABEL,
  listOf,
  type Outcome,
  verdictOn,
  type Wishes,
  wishesOf,
} from './policy.js';
import { ReceiverCache } from './receiver-cache.js';
import type { Remote } from './write.js';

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

export class Steward {
  /** Few writes at a time for one host, so that none queues between its last read and its PATCH. */
  private readonly writing = new KeyedQueue(4);
  readonly receivers: ReceiverCache;
  private burst = { since: -Infinity, changes: 0 };

  constructor(
    private readonly plant: Plant,
    private readonly firstLook: FirstLook,
  ) {
    this.receivers = new ReceiverCache(plant);
  }

  async visit(known: Known): Promise<Outcome> {
    const failure = await look(this.plant, known);
    this.firstLook.ended(known.sender.id, failure === undefined);
    if (failure) return failure;
    try {
      const subject = this.plant.subjectOf(known);
      const { table } = this.plant.host.leases.admission();
      if (this.plant.settings.mode !== 'observe' && earmarkedFor(table, subject).length > 0)
        await this.transact((transaction) => takeOver(transaction, subject));
      const wishes = wishesOf(this.plant.situationOf(known));
      if (!wishes) known.needySince = undefined;
      return await (wishes ? this.assign(known, wishes) : this.adopt(known));
    } catch (error) {
      if (!(error instanceof NmosError || error instanceof LeaseError)) throw error;
      return waiting(`It is tried again, as ${error.message.replace(/\.$/, '')}.`, 'backoff');
    }
  }

  transact<T>(run: (transaction: LeaseTransaction) => T): Promise<T> {
    const now = this.now;
    if (now > this.burst.since + 10) this.burst = { since: now, changes: 0 };
    return this.plant.host.leases.transact(run, ++this.burst.changes > LOGGED);
  }

  /** Leases what is wished for, and gives the group for each leg. `hold` and `labels` are as in an Entry. */
  provide(
    transaction: LeaseTransaction,
    known: Known,
    wishes: Wishes,
    constraints: readonly Constraint[],
    more: Pick<Entry, 'hold' | 'labels'> = {},
  ): Groups {
    const { plant } = this;
    const { host } = plant;
    const { id } = known.sender;
    const { own, legs } = plant.situationOf(known);
    if (!own && plant.allLeases.size >= MAX_LEASES)
      throw new NmosError(
        'refused',
        `senders have ${MAX_LEASES} leases, which is the limit; release those of missing ones`,
      );
    const offers: Lease[] = [];
    const offerId = (): string => `${leaseIdOf(id, 'own')}0${offers.length}`;
    for (const group of new Set([...wishes, ...(more.hold ?? [])]))
      if (group !== undefined && group !== 'new' && !host.leases.holderOf(group))
        offers.push(
          transaction.propose({ id: offerId(), family: familyOf(group), addresses: [group], keep: true }),
        );
    const groups = wishes.map((wish, index) => {
      if (wish !== 'new') return wish;
      const within = plant.rangeOf(known, index);
      const { group, source } = legs[index] ?? {};
      const like = within?.first ?? group;
      const family = like === undefined ? (source?.includes(':') ? 6 : 4) : familyOf(like);
      const isUsed = (each: Address): boolean => plant.isUsed(each) || host.leases.isSeen(each);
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
    record(transaction, plant.subjectOf(known), { ...more, groups: all, offers });
    return groups;
  }

  /** Writes the groups and checks them. `isStillWanted` is asked at the last moment. */
  async write(
    known: Known,
    remote: Remote,
    groups: Groups,
    isStillWanted: () => boolean,
    patience?: Seconds,
  ): Promise<boolean> {
    const { plant } = this;
    const before = known.reading;
    const api = plant.deviceOf(known.sender)?.connectionApis[0] ?? '';
    const after = await this.writing.run(api.split('/')[2] ?? '', () =>
      remote.write(
        groups,
        (active, staged) => {
          const lease = plant.lease(known.sender.id, 'own');
          const isLeased = groups.every((group) => group === undefined || lease?.addresses.includes(group));
          if (!before || !isSameReading(before, active))
            throw new NmosError('refused', 'it changed just before the write');
          if (plant.isStopped || plant.settings.mode !== 'assign' || !isLeased || !isStillWanted())
            throw new NmosError('refused', 'its lease or the config changed just before the write');
          return regrouped(active, staged, groups);
        },
        patience,
      ),
    );
    plant.see(known, after);
    if (after.isOn !== before?.isOn) {
      const error = `it was switched ${after.isOn ? 'on' : 'off'} during the write, though mascd did not ask for that`;
      plant.host.emit({ kind: 'failed', ...known.sender, error });
    }
    return after.legs.length === groups.length && isAt(after, groups);
  }

  private get now(): Seconds {
    return this.plant.host.clock.monotonic();
  }

  private async adopt(known: Known): Promise<Outcome> {
    const { plant } = this;
    const situation = plant.situationOf(known);
    const isLoose = adoptable(situation).length > 0;
    // One that is yet to be read may be sending to the group of this one, which is off.
    const awaited = isLoose && !situation.isOn && this.firstLook.awaitedBy(known.sender);
    if (awaited) return waiting(`It waits for ${awaited}.`, 'first-look');
    if (isLoose || this.isMisdescribed(known))
      await this.transact((transaction) => {
        const now = plant.situationOf(known);
        const loose = adoptable(now);
        if (loose.length === 0 && !this.isMisdescribed(known)) return;
        // A leg that has a group in the lease keeps it, and the one that it strayed to is only kept from others.
        const isGap = (leg: number): boolean => now.own?.groups[leg] === undefined;
        const wishes = now.legs.map(({ group }, leg) =>
          loose.includes(leg) && isGap(leg) ? group : now.own?.groups[leg],
        );
        const hold = loose.flatMap((leg) => (isGap(leg) ? [] : (now.legs[leg]?.group ?? [])));
        this.provide(transaction, known, wishes, [], { hold });
      });
    return verdictOn(plant.situationOf(known));
  }

  /** Whether the lease lags behind the sender's label, ports or sources. */
  private isMisdescribed(known: Known): boolean {
    const { plant } = this;
    const { mode, own } = plant.situationOf(known);
    const lease = plant.lease(known.sender.id, 'own');
    if (mode === 'observe' || !lease || own?.state !== 'active') return false;
    return detailsFor(plant.subjectOf(known), lease, lease, own) !== lease.details;
  }

  private async assign(known: Known, wishes: Wishes): Promise<Outcome> {
    const { plant } = this;
    const { host } = plant;
    const { sender } = known;
    const delay = this.delay(known, wishes);
    if (delay) return delay;
    const remote = plant.remote('senders', sender);
    if (!remote) throw new NmosError('device', 'its Connection API has left the registry');
    known.writes = known.writes.filter((time) => time > this.now - REVERSALS.within);
    if (known.writes.length >= REVERSALS.writes && plant.lease(sender.id, 'own')) return this.giveUp(known);

    // A receiver may be on air from a source that NMOS does not know, so only an operator moves one.
    const left = leftFor(wishes, known.reading?.legs.map(({ group }) => group) ?? []);
    const stranded = await this.receivers.strandedBy(known, left);
    if (stranded)
      return waiting(
        `It needs other groups, but the receiver ${titleOf(stranded)} is set to those that it has. "mascctl sender move" moves them together.`,
        RECHECK,
      );

    const constraints = readConstraints((await remote.get('constraints')).json, wishes.length);
    const { own: before } = plant.situationOf(known);
    const wasLost = before?.state === 'lost';
    // The lease is durable before the device hears of it.
    const groups = await this.transact((transaction) => {
      const situation = plant.situationOf(known);
      const latest = wishesOf(situation);
      // Another server on this database has just leased them, and will write them.
      if (!latest || (situation.own && !before)) return undefined;
      if (latest.includes('new') && this.firstLook.awaitedBy(known.sender)) return undefined;
      return this.provide(transaction, known, latest, constraints);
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
      const isThere = await this.write(known, remote, groups, () => {
        // The groups of a lost lease may be another domain's by now, and must be left all the same.
        isSent = wasLost || wishesOf(plant.situationOf(known)) !== undefined;
        return isSent;
      });
      if (isSent) known.writes.push(this.now);
      if (!isThere)
        return this.rest(
          known,
          pauseAfter(known.writes.length),
          `It took ${listOf(groups)}, but does not show that yet.`,
        );
    } catch (error) {
      if (!(error instanceof NmosError) || error.fault !== 'device' || !isSent) throw error;
      host.emit({ kind: 'failed', ...sender, error: error.message });
      // Trying again at once would bring the same refusal. Any other failure may have been an activation.
      const isRefused = error.status !== undefined && error.status < 500;
      if (!isRefused) known.writes.push(this.now);
      const pause = isRefused ? REST.refused : pauseAfter(known.writes.length);
      return this.rest(known, pause, `It did not take ${listOf(groups)}: ${error.message}.`);
    }
    known.needySince = undefined;
    if (isSent)
      host.emit({ kind: 'assigned', ...sender, groups: groups.filter((group) => group !== undefined) });
    return this.adopt(known);
  }

  /** Why it is too early to act, if it is. */
  private delay(known: Known, wishes: Wishes): Outcome | undefined {
    const { plant, now } = this;
    const { leases, directory, random } = plant.host;
    const { own } = plant.situationOf(known);
    const { flowId } = known.sender;
    known.needySince ??= now;
    const { needySince } = known;
    const until = (time: Seconds, reason: string): Outcome | undefined =>
      time > now ? waiting(reason, time - now) : undefined;

    if (known.rest && known.rest.until > now) return until(known.rest.until, known.rest.reason);
    const awaited = this.firstLook.awaitedBy(known.sender);
    if (awaited) return waiting(`It waits for ${awaited}.`, 'first-look');
    if (own?.state === 'lost')
      return until(needySince + PATIENCE.lost, 'The prefix of its lease is gone, and may yet come back.');
    if (own && leases.isShared && now < needySince + TURN.database)
      return waiting(
        'Another server on this database may be writing to it.',
        TURN.database * (1 + 2 * random()),
      );
    const lacksFlow =
      flowId !== undefined &&
      !directory.flows.has(flowId) &&
      plant.settings.ranges.some(({ format }) => format);
    if (lacksFlow && wishes.includes('new') && now < known.foundAt + PATIENCE.flow)
      return waiting('It waits for its flow, which tells its format.', 1);
    return own
      ? undefined
      : until(
          needySince + leases.share.index * TURN.share,
          'Servers that come earlier in leases.shares go first.',
        );
  }

  private rest(known: Known, time: Seconds, reason: string): Outcome {
    known.rest = { until: this.now + time, reason };
    return waiting(reason, time);
  }

  /** The mark is on the lease, so that neither a restart nor another server takes up the fight. */
  private async giveUp(known: Known): Promise<Outcome> {
    const { plant } = this;
    const labels = { [CONTESTED_LABEL]: 'yes' };
    await this.transact((transaction) => {
      const { own } = plant.situationOf(known);
      if (own) record(transaction, plant.subjectOf(known), { groups: own.groups, labels });
    });
    known.writes = [];
    plant.host.emit({ kind: 'contested', ...known.sender });
    return verdictOn(plant.situationOf(known));
  }
}
