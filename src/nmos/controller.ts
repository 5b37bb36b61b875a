// Follows the registries' senders, and says when each is visited.

import type { Address } from '../address/address.js';
import { detailsOf } from '../leases/details.js';
import { backOffDelay } from '../time/back-off.js';
import type { Seconds, Timer } from '../time/clock.js';
import { KeyedQueue } from '../time/task-queue.js';
import { FirstLook } from './first-look.js';
import type { NmosHost } from './host.js';
import { LABELS, senderOf } from './ledger.js';
import { type Known, nameOf, Plant } from './plant.js';
import type { Outcome, Verdict } from './policy.js';
import type { Kind } from './resources.js';
import type { NmosSettings } from './settings.js';
import { MAX_LEASES, Steward } from './steward.js';

const TICK: Seconds = 0.25;
/** How often the leases are compared with what each sender was last judged by. */
const REVIEW: Seconds = 2;
/** Not every device raises its version on a change, and the registry may be down. */
const REREAD: Seconds = 300;
const BACKOFF = { first: 1, longest: 30 };
/** A reboot looks like a removal, so the groups of a sender that has gone are avoided for this long, leased or not. */
const REMEMBERED: Seconds = 600;

export interface SenderView extends Verdict {
  readonly id: string;
  readonly label: string;
  readonly addresses: readonly Address[];
  readonly on?: boolean;
  readonly device?: string;
  readonly format?: string;
  readonly lease?: string;
}

interface Schedule {
  due: Seconds | 'first-look';
  isQueued: boolean;
  failures: number;
  /** As they were at the end of the last visit. */
  circumstances?: string;
  /** Its device's Connection APIs then. */
  apis?: string;
  /** Since when it has been in its state. */
  since: Seconds;
}

export class Controller {
  readonly plant: Plant;
  readonly steward: Steward;
  readonly firstLook: FirstLook;
  private readonly schedules = new Map<Known, Schedule>();
  /** A dead device holds up only its own senders. */
  private readonly devices = new KeyedQueue(4);
  private readonly senders = new KeyedQueue(1);
  private readonly timer: Timer;
  private reviewed: Seconds = 0;

  constructor(
    settings: NmosSettings,
    private readonly host: NmosHost,
  ) {
    this.plant = new Plant(host, settings);
    this.firstLook = new FirstLook(host.clock, host.directory);
    this.steward = new Steward(this.plant, this.firstLook);
    this.timer = host.clock.timer(() => this.tick());
    this.timer.start(TICK);
  }

  /** Takes the IDs of what the registries have added, changed or removed. */
  changed(changes: Readonly<Record<Kind, ReadonlySet<string>>>): void {
    const { plant, now } = this;
    if (this.plant.isStopped) return;
    this.steward.receivers.changed(changes.receivers);
    for (const id of changes.senders) {
      const sender = this.host.directory.senders.get(id);
      let known = plant.known.get(id);
      if (!sender?.multicast) {
        if (known && known.goneAt === undefined) this.lose(known);
        continue;
      }
      if (!known || known.goneAt !== undefined || !this.firstLook.isListed) this.firstLook.expect(sender);
      const verdict = { state: 'reading', reason: 'It has not been read yet.' } as const;
      if (!known) {
        known = { sender, verdict, isWritable: false, foundAt: now, writes: [] };
        plant.known.set(id, known);
        this.schedules.set(known, { due: now, isQueued: false, failures: 0, since: now });
      }
      if (known.goneAt !== undefined) Object.assign(known, { verdict, goneAt: undefined, rest: undefined });
      if (known.sender.deviceId !== sender.deviceId) plant.see(known, undefined);
      known.sender = sender;
      this.wake(known);
    }
    if (changes.devices.size === 0) return;
    for (const [known, { apis }] of this.schedules)
      if (changes.devices.has(known.sender.deviceId) && apis !== this.apisOf(known)) this.wake(known);
  }

  reconfigure(settings: NmosSettings): void {
    this.plant.settings = settings;
    for (const known of this.plant.known.values()) {
      known.rest = undefined;
      this.wake(known);
    }
  }

  stop(): void {
    this.timer.stop();
    this.plant.stop();
  }

  /** Runs `task` while no visit to the sender does, and visits it afterwards. */
  async exclusively<T>(known: Known, task: () => Promise<T>): Promise<T> {
    try {
      return await this.senders.run(known.sender.id, task);
    } finally {
      await this.visit(known);
    }
  }

  /** How things stand with each sender, and for how long. It is quick. */
  *verdicts(): Iterable<{ known: Known; age: Seconds }> {
    const { now } = this;
    for (const [known, { since }] of this.schedules) yield { known, age: now - since };
  }

  /** Senders that are known only by their leases. */
  get absent(): string[] {
    const ids = new Set([...this.plant.allLeases.values()].map((lease) => senderOf(lease) as string));
    return [...ids].filter((id) => !this.plant.known.has(id));
  }

  list(): SenderView[] {
    const { plant } = this;
    const present = [...plant.known.values()].map((known): SenderView => {
      const { sender, reading, verdict, goneAt } = known;
      if (goneAt !== undefined && plant.lease(sender.id, 'own'))
        return { ...this.missing(sender.id), label: sender.label };
      const addresses = reading?.legs.flatMap(({ group }) => group ?? []) ?? [];
      const planned =
        verdict.state === 'leased' ? this.host.leases.holderOf(addresses[0] as Address) : undefined;
      return {
        id: sender.id,
        label: sender.label,
        addresses,
        state: verdict.state,
        reason: verdict.reason,
        on: goneAt === undefined ? reading?.isOn : undefined,
        device: plant.deviceOf(sender)?.label,
        format: plant.formatOf(sender),
        lease: (plant.lease(sender.id, 'own') ?? planned)?.name,
      };
    });
    return [...present, ...this.absent.map((id) => this.missing(id))];
  }

  private get now(): Seconds {
    return this.host.clock.monotonic();
  }

  private missing(id: string): SenderView {
    const lease = this.plant.lease(id, 'own') ?? this.plant.lease(id, 'former');
    return {
      id,
      label: (lease && detailsOf(lease).labels[LABELS.label]) ?? '',
      addresses: lease?.addresses ?? [],
      state: 'missing',
      reason: `It is in no registry, and keeps its groups. If it has gone for good, release ${lease && nameOf(lease)}.`,
      lease: lease?.name,
    };
  }

  private apisOf({ sender }: Known): string {
    return String(this.plant.deviceOf(sender)?.connectionApis);
  }

  private lose(known: Known): void {
    known.goneAt = this.now;
    known.verdict = { state: 'missing', reason: 'It has left the registry.' };
    this.firstLook.ended(known.sender.id, false);
    if (!known.reading || this.schedules.size > 4 * MAX_LEASES) this.forget(known);
    else this.plant.see(known, { ...known.reading, isOn: false }, REMEMBERED);
  }

  private forget(known: Known): void {
    this.plant.see(known, undefined);
    this.plant.known.delete(known.sender.id);
    this.schedules.delete(known);
  }

  private tick(): void {
    const { now } = this;
    const isOpen = this.firstLook.awaited === undefined;
    const isReview = now >= this.reviewed + REVIEW;
    if (isReview) this.reviewed = now;
    for (const [known, { due, circumstances }] of this.schedules) {
      if (known.goneAt !== undefined) {
        if (now > known.goneAt + REMEMBERED) this.forget(known);
      } else if (due === 'first-look' ? isOpen && !this.firstLook.isReading(known.sender) : due <= now)
        this.wake(known);
      else if (isReview && due !== Infinity && circumstances !== this.plant.circumstances(known))
        this.wake(known);
    }
    this.timer.start(TICK);
  }

  /** Any number of calls make one visit, which begins after the last of them. */
  private wake(known: Known): void {
    const schedule = this.schedules.get(known);
    if (!schedule || schedule.isQueued) return;
    Object.assign(schedule, { isQueued: true, due: Infinity });
    void this.senders.run(known.sender.id, () =>
      this.devices.run(known.sender.deviceId, () => {
        schedule.isQueued = false;
        return this.attend(known, schedule);
      }),
    );
  }

  private async visit(known: Known): Promise<void> {
    const schedule = this.schedules.get(known);
    if (schedule) await this.senders.run(known.sender.id, () => this.attend(known, schedule));
  }

  private async attend(known: Known, schedule: Schedule): Promise<void> {
    if (this.plant.isStopped || known.goneAt !== undefined) return;
    schedule.apis = this.apisOf(known);
    const { again, ...verdict } = await this.steward.visit(known).catch((cause): Outcome => {
      // A fault of our own, which a device's odd answer must not turn into the end of the daemon.
      const error = String(cause);
      this.host.emit({ kind: 'failed', ...known.sender, error });
      return { state: 'waiting', reason: `It is tried again, after ${error}.`, again: 'backoff' };
    });
    if (known.goneAt !== undefined) return;
    const { now } = this;
    if (verdict.state !== known.verdict.state) schedule.since = now;
    known.verdict = verdict;
    schedule.failures = again === 'backoff' ? schedule.failures + 1 : 0;
    schedule.circumstances = this.plant.circumstances(known);
    if (again === 'first-look') schedule.due = again;
    else if (again === 'backoff') schedule.due = now + backOffDelay(BACKOFF, schedule.failures - 1);
    else schedule.due = now + (again ?? REREAD * (0.5 + this.host.random() / 2));
  }
}
