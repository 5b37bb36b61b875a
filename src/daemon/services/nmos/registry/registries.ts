import {
  compareVersions,
  type Device,
  type Flow,
  KINDS,
  type Kind,
  type Receiver,
  type Resources,
  type Sender,
} from '../../../../nmos/resources.js';
import { Follower, type QueryClient, type RegistryStatus } from './follower.js';

export type { RegistryStatus };

/**
 * The IDs of the resources that were added, changed or removed. Look an ID up in the merged view to tell which
 * happened.
 */
export type Changes = Readonly<Record<Kind, ReadonlySet<string>>>;

/**
 * How long changes are collected before they are published, so that related messages of the four subscriptions, such as
 * a sender and its flow, are published together.
 */
const BATCH_MS = 50;

const noChanges = (): Record<Kind, Set<string>> => ({
  senders: new Set(),
  devices: new Set(),
  flows: new Set(),
  receivers: new Set(),
});

/**
 * The resources of all configured registries, merged into one view. The view and the registries' statuses change only
 * just before `onChange` is called.
 */
export class Registries {
  readonly senders: ReadonlyMap<string, Sender> = new Map();
  readonly devices: ReadonlyMap<string, Device> = new Map();
  readonly flows: ReadonlyMap<string, Flow> = new Map();
  readonly receivers: ReadonlyMap<string, Receiver> = new Map();
  /** The follower of each registry, with the status that was last published for it. */
  private followers = new Map<Follower, RegistryStatus>();
  private pending = noChanges();
  private timer: NodeJS.Timeout | undefined;

  /**
   * `onChange` is called from a timer with a batch of changes, and never from within a method. Its sets are empty if
   * only a registry's status changed.
   */
  constructor(
    private readonly client: QueryClient,
    private readonly onChange: (changes: Changes) => void,
  ) {}

  /** Sets which registries are followed. Call it at the start, and on each reload after `client.reconfigure`. */
  follow(urls: readonly string[]): void {
    const old = [...this.followers];
    this.followers = new Map(
      urls.map((url) => {
        const kept = old.find(([follower]) => follower.url === url);
        const follower = kept?.[0] ?? new Follower(url, this.client, () => this.schedule());
        return [follower, kept?.[1] ?? follower.status()];
      }),
    );
    for (const [follower] of old) {
      if (this.followers.has(follower)) continue;
      follower.stop();
      for (const kind of KINDS) for (const id of this[kind].keys()) this.pending[kind].add(id);
      this.schedule();
    }
  }

  statuses(): RegistryStatus[] {
    return [...this.followers.values()];
  }

  stop(): void {
    for (const follower of this.followers.keys()) follower.stop();
    clearTimeout(this.timer);
  }

  private schedule(): void {
    this.timer ??= setTimeout(() => this.publish(), BATCH_MS);
  }

  private publish(): void {
    this.timer = undefined;
    const before = JSON.stringify(this.statuses());
    for (const [follower, published] of this.followers) {
      const status = follower.status();
      this.followers.set(follower, status);
      this.collect(follower, (published.state === 'down') !== (status.state === 'down'));
    }
    const changes = noChanges();
    for (const kind of KINDS)
      for (const id of this.pending[kind]) if (this.merge(kind, id)) changes[kind].add(id);
    this.pending = noChanges();
    if (KINDS.some((kind) => changes[kind].size > 0) || JSON.stringify(this.statuses()) !== before)
      this.onChange(changes);
  }

  /**
   * Queues one registry's changes for merging. They wait until all four of its lists have been read, so that no sender
   * is shown before its flow and device.
   */
  private collect(follower: Follower, rankChanged: boolean): void {
    const down = [...this.followers.keys()].filter(({ up }) => !up);
    for (const kind of KINDS) {
      const { held, changed } = follower.mirrors[kind];
      if (rankChanged) for (const id of held.keys()) this.pending[kind].add(id);
      if (!follower.up) continue;
      for (const id of changed) {
        this.pending[kind].add(id);
        // A resource that this registry has removed is also dropped from mascd's copies of the registries that are
        // down. Those copies would otherwise keep it in the merged view for ever.
        if (!held.has(id)) for (const other of down) other.mirrors[kind].remove(id);
      }
      changed.clear();
    }
  }

  /**
   * Puts the best copy of a resource into the view, and returns whether the view changed. A copy from a registry that
   * is up is preferred, and after that the later version.
   */
  private merge(kind: Kind, id: string): boolean {
    const [best] = [...this.followers.keys()]
      .flatMap(({ up, mirrors }) => {
        const copy = mirrors[kind].held.get(id);
        return copy ? [{ up, copy }] : [];
      })
      .sort((a, b) => Number(b.up) - Number(a.up) || compareVersions(b.copy.version, a.copy.version));
    const view = this[kind] as Map<string, Resources[Kind]>;
    if (!best) return view.delete(id);
    if (JSON.stringify(view.get(id)) === JSON.stringify(best.copy)) return false;
    view.set(id, best.copy);
    return true;
  }
}
