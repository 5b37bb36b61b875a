// Caches the groups that each receiver is set to. Before assign mode changes a sender's groups, it checks that no
// receiver is on them, and it may check thousands of senders in a row. No receiver is read before the first check.
import type { Seconds } from '../time/clock.js';
import type { Inventory, TrackedSender } from './inventory.js';
import { type Connection, isAmong, listenerOf, readEach, type VacatedGroups } from './listeners.js';
import type { Receiver } from './resources.js';

/**
 * All receivers are read again once the cache is this old, since not every device raises a receiver's version on a
 * change.
 */
const REREAD: Seconds = 300;
/**
 * A check for receivers on a sender's groups stops waiting for unread receivers once none has answered for this long.
 */
const PATIENCE: Seconds = 2;
const POLL: Seconds = 0.05;

export class ReceiverCache {
  /** The connections of the receivers that are set to a group, keyed by receiver ID. */
  private readonly connections = new Map<string, Connection>();
  private readonly stale = new Set<string>();
  private readAllAt = -Infinity;
  private progressAt = -Infinity;
  private rounds = 0;

  constructor(private readonly inventory: Inventory) {}

  /**
   * Marks receivers to be read again, or forgets them. `ids` are those that the registries have added, changed or
   * removed.
   */
  changed(ids: Iterable<string>): void {
    for (const id of ids)
      if (this.inventory.host.directory.receivers.has(id)) this.stale.add(id);
      else {
        this.stale.delete(id);
        this.connections.delete(id);
      }
  }

  /** Finds a receiver that would lose its stream if the sender stopped sending to the groups in `left`. */
  async strandedBy(tracked: TrackedSender, left: VacatedGroups): Promise<Receiver | undefined> {
    if (left.size === 0) return undefined;
    const { inventory } = this;
    const { clock, directory } = inventory.host;
    this.refresh();
    while (this.rounds > 0 && clock.monotonic() < this.progressAt + PATIENCE)
      await new Promise<void>((resolve) => clock.timer(resolve).start(POLL));
    for (const [id, connection] of this.connections) {
      const receiver =
        connection.legs.some(({ group }) => isAmong(left, group)) && directory.receivers.get(id);
      const listener = receiver && listenerOf(inventory, tracked, left, receiver, connection);
      if (listener && !listener.result) return listener.receiver;
    }
    return undefined;
  }

  private refresh(): void {
    const { clock, directory } = this.inventory.host;
    if (clock.monotonic() > this.readAllAt + REREAD) {
      this.readAllAt = clock.monotonic();
      this.changed(directory.receivers.keys());
    }
    const receivers = [...this.stale].flatMap((id) => directory.receivers.get(id) ?? []);
    this.stale.clear();
    if (receivers.length === 0) return;
    this.progressAt = clock.monotonic();
    this.rounds++;
    const end = (): void => void this.rounds--;
    readEach(
      this.inventory,
      receivers,
      async ({ id }, remote) => {
        const { isOn, legs, peer } = await remote.active();
        this.progressAt = clock.monotonic();
        if (legs.some(({ group }) => group !== undefined)) this.connections.set(id, { isOn, legs, peer });
        else this.connections.delete(id);
      },
      // A receiver that cannot be read keeps its last known connection.
      () => {},
    ).then(end, end);
  }
}
