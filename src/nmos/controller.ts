// The NMOS controller follows the senders in IS-04 registries, and keeps their multicast groups and their leases in
// step through IS-05. This file schedules the work. The terms of this folder:
// - A leg is one stream of a sender or receiver. ST 2022-7 equipment has two, one on each network.
// - A visit reads one sender from its device, and then leases or assigns its groups as nmos.mode allows
//   (reconciler.ts).
// - A verdict is a sender's state with its reason, as "mascctl show senders" prints them (policy.ts).
// - A sender's own lease holds its groups, and its former lease holds those that it has left (sender-leases.ts).
// - A listing is one reading of a registry's list through the Query API. A subscription is a WebSocket on which the
//   registry reports changes.

import type { Address } from '../address/address.js';
import { detailsOf } from '../leases/details.js';
import { backOffDelay } from '../time/back-off.js';
import type { Seconds, Timer } from '../time/clock.js';
import { KeyedQueue } from '../time/task-queue.js';
import type { NmosHost } from './host.js';
import { InitialScan } from './initial-scan.js';
import { Inventory, nameOf, type TrackedSender } from './inventory.js';
import type { Outcome, Verdict } from './policy.js';
import { MAX_LEASES, Reconciler } from './reconciler.js';
import type { Kind } from './resources.js';
import { LABELS, senderOf } from './sender-leases.js';
import type { NmosSettings } from './settings.js';

const TICK: Seconds = 0.25;
/**
 * How often each sender is checked for changes to its leases or to other senders on its groups (see
 * `Inventory.fingerprint`). After such a change, the sender is read and judged again.
 */
const REVIEW: Seconds = 2;
/**
 * Every sender is read again at least this often, since not every device raises its version on a change, and the
 * registry may be down.
 */
const REREAD: Seconds = 300;
const BACKOFF = { first: 1, longest: 30 };
/**
 * A sender whose device reboots leaves the registry as if it were removed, so new leases avoid its groups for this long
 * after it has gone.
 */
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
  due: Seconds | 'initial-scan';
  isQueued: boolean;
  failures: number;
  /**
   * A summary of the sender's leases and of the other senders on its groups, taken when it was last read and judged
   * (see `Inventory.fingerprint`).
   */
  fingerprint?: string;
  /** The Connection API URLs that the sender's device had when the sender was last read. */
  apis?: string;
  /** The monotonic time at which the sender entered its present state. */
  since: Seconds;
}

export class Controller {
  readonly inventory: Inventory;
  readonly reconciler: Reconciler;
  readonly initialScan: InitialScan;
  private readonly schedules = new Map<TrackedSender, Schedule>();
  /** The work on senders is queued by device, so that a device that does not answer delays only its own senders. */
  private readonly devices = new KeyedQueue(4);
  private readonly senders = new KeyedQueue(1);
  private readonly timer: Timer;
  private reviewed: Seconds = 0;

  constructor(
    settings: NmosSettings,
    private readonly host: NmosHost,
  ) {
    this.inventory = new Inventory(host, settings);
    this.initialScan = new InitialScan(host.clock, host.directory);
    this.reconciler = new Reconciler(this.inventory, this.initialScan);
    this.timer = host.clock.timer(() => this.tick());
    this.timer.start(TICK);
  }

  /**
   * Schedules the senders that a change concerns to be read again. `changes` holds the IDs of the resources that the
   * registries have added, changed or removed.
   */
  changed(changes: Readonly<Record<Kind, ReadonlySet<string>>>): void {
    const { inventory, now } = this;
    if (this.inventory.isStopped) return;
    this.reconciler.receivers.changed(changes.receivers);
    for (const id of changes.senders) {
      const sender = this.host.directory.senders.get(id);
      let tracked = inventory.tracked.get(id);
      if (!sender?.multicast) {
        if (tracked && tracked.goneAt === undefined) this.lose(tracked);
        continue;
      }
      if (!tracked || tracked.goneAt !== undefined || !this.initialScan.isListed)
        this.initialScan.expect(sender);
      const verdict = { state: 'reading', reason: 'It has not been read yet.' } as const;
      if (!tracked) {
        tracked = { sender, verdict, isWritable: false, foundAt: now, writes: [] };
        inventory.tracked.set(id, tracked);
        this.schedules.set(tracked, { due: now, isQueued: false, failures: 0, since: now });
      }
      if (tracked.goneAt !== undefined)
        Object.assign(tracked, { verdict, goneAt: undefined, rest: undefined });
      if (tracked.sender.deviceId !== sender.deviceId) inventory.see(tracked, undefined);
      tracked.sender = sender;
      this.wake(tracked);
    }
    if (changes.devices.size === 0) return;
    for (const [tracked, { apis }] of this.schedules)
      if (changes.devices.has(tracked.sender.deviceId) && apis !== this.apisOf(tracked)) this.wake(tracked);
  }

  reconfigure(settings: NmosSettings): void {
    this.inventory.settings = settings;
    for (const tracked of this.inventory.tracked.values()) {
      tracked.rest = undefined;
      this.wake(tracked);
    }
  }

  stop(): void {
    this.timer.stop();
    this.inventory.stop();
  }

  /** Runs `task` while no other work on the sender is running, and then reads and judges the sender again. */
  async exclusively<T>(tracked: TrackedSender, task: () => Promise<T>): Promise<T> {
    try {
      return await this.senders.run(tracked.sender.id, task);
    } finally {
      await this.visit(tracked);
    }
  }

  /**
   * Yields each sender with the seconds that it has spent in its present state. This is cheap, since it looks up no
   * leases.
   */
  *verdicts(): Iterable<{ tracked: TrackedSender; age: Seconds }> {
    const { now } = this;
    for (const [tracked, { since }] of this.schedules) yield { tracked, age: now - since };
  }

  /** The IDs of the senders that have a lease but are in no registry. */
  get absent(): string[] {
    const ids = new Set([...this.inventory.allLeases.values()].map((lease) => senderOf(lease) as string));
    return [...ids].filter((id) => !this.inventory.tracked.has(id));
  }

  list(): SenderView[] {
    const { inventory } = this;
    const present = [...inventory.tracked.values()].map((tracked): SenderView => {
      const { sender, reading, verdict, goneAt } = tracked;
      if (goneAt !== undefined && inventory.lease(sender.id, 'own'))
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
        device: inventory.deviceOf(sender)?.label,
        format: inventory.formatOf(sender),
        lease: (inventory.lease(sender.id, 'own') ?? planned)?.name,
      };
    });
    return [...present, ...this.absent.map((id) => this.missing(id))];
  }

  private get now(): Seconds {
    return this.host.clock.monotonic();
  }

  private missing(id: string): SenderView {
    const lease = this.inventory.lease(id, 'own') ?? this.inventory.lease(id, 'former');
    return {
      id,
      label: (lease && detailsOf(lease).labels[LABELS.label]) ?? '',
      addresses: lease?.addresses ?? [],
      state: 'missing',
      reason: `It is in no registry, and keeps its groups. If it has gone for good, release ${lease && nameOf(lease)}.`,
      lease: lease?.name,
    };
  }

  private apisOf({ sender }: TrackedSender): string {
    return String(this.inventory.deviceOf(sender)?.connectionApis);
  }

  private lose(tracked: TrackedSender): void {
    tracked.goneAt = this.now;
    tracked.verdict = { state: 'missing', reason: 'It has left the registry.' };
    this.initialScan.ended(tracked.sender.id, false);
    if (!tracked.reading || this.schedules.size > 4 * MAX_LEASES) this.forget(tracked);
    else this.inventory.see(tracked, { ...tracked.reading, isOn: false }, REMEMBERED);
  }

  private forget(tracked: TrackedSender): void {
    this.inventory.see(tracked, undefined);
    this.inventory.tracked.delete(tracked.sender.id);
    this.schedules.delete(tracked);
  }

  private tick(): void {
    const { now } = this;
    const isOpen = this.initialScan.awaited === undefined;
    const isReview = now >= this.reviewed + REVIEW;
    if (isReview) this.reviewed = now;
    for (const [tracked, { due, fingerprint }] of this.schedules) {
      if (tracked.goneAt !== undefined) {
        if (now > tracked.goneAt + REMEMBERED) this.forget(tracked);
      } else if (due === 'initial-scan' ? isOpen && !this.initialScan.isReading(tracked.sender) : due <= now)
        this.wake(tracked);
      else if (isReview && due !== Infinity && fingerprint !== this.inventory.fingerprint(tracked))
        this.wake(tracked);
    }
    this.timer.start(TICK);
  }

  /**
   * Queues a visit, which reads the sender and acts on what it finds. Calls made before that visit begins are merged
   * into it.
   */
  private wake(tracked: TrackedSender): void {
    const schedule = this.schedules.get(tracked);
    if (!schedule || schedule.isQueued) return;
    Object.assign(schedule, { isQueued: true, due: Infinity });
    void this.senders.run(tracked.sender.id, () =>
      this.devices.run(tracked.sender.deviceId, () => {
        schedule.isQueued = false;
        return this.attend(tracked, schedule);
      }),
    );
  }

  private async visit(tracked: TrackedSender): Promise<void> {
    const schedule = this.schedules.get(tracked);
    if (schedule) await this.senders.run(tracked.sender.id, () => this.attend(tracked, schedule));
  }

  private async attend(tracked: TrackedSender, schedule: Schedule): Promise<void> {
    if (this.inventory.isStopped || tracked.goneAt !== undefined) return;
    schedule.apis = this.apisOf(tracked);
    const { again, ...verdict } = await this.reconciler.visit(tracked).catch((cause): Outcome => {
      // An unexpected error here is a bug in mascd. It is caught, so that a device's odd answer cannot end the
      // daemon.
      const error = String(cause);
      this.host.emit({ kind: 'failed', ...tracked.sender, error });
      return {
        state: 'waiting',
        reason: `mascd will try again, after an unexpected error: ${error}.`,
        again: 'backoff',
      };
    });
    if (tracked.goneAt !== undefined) return;
    const { now } = this;
    if (verdict.state !== tracked.verdict.state) schedule.since = now;
    tracked.verdict = verdict;
    schedule.failures = again === 'backoff' ? schedule.failures + 1 : 0;
    schedule.fingerprint = this.inventory.fingerprint(tracked);
    if (again === 'initial-scan') schedule.due = again;
    else if (again === 'backoff') schedule.due = now + backOffDelay(BACKOFF, schedule.failures - 1);
    else schedule.due = now + (again ?? REREAD * (0.5 + this.host.random() / 2));
  }
}
