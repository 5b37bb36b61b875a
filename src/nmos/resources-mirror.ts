// Mirrors one registry's resources of one kind, from listings (reads of its whole list over HTTP) and from a
// subscription (a WebSocket that reports changes). The subscription is opened first, so that no change falls between
// the two. Either may lag behind the other, so an older version of a resource must never overwrite a newer one.

import { Backlog } from './backlog.js';
import { type Listing, MAX_RESOURCES } from './paging.js';
import { compareVersions, fieldsOf, idOf, type Kind, type Resources, readResource } from './resources.js';

/**
 * The registry's whole list is read again once its WebSocket subscription has reported this many changes since the last
 * read. The subscription may then be far behind the registry, and only the list can show that.
 */
const BURST = 500;

export class Mirror<K extends Kind> {
  readonly held = new Map<string, Resources[K]>();
  /**
   * The IDs of the resources that were added, changed or removed. The caller clears this set once it has handled
   * them.
   */
  readonly changed = new Set<string>();
  /**
   * Whether the registry's whole list must be read again, because its WebSocket subscription sent something unreadable
   * or out of order, or a burst of changes.
   */
  needsListing = false;
  backlog = new Backlog();
  /**
   * The resources that the subscription has reported since the current listing began, each with the latest version
   * that it gave. It is undefined between listings.
   */
  private touched: Map<string, string | undefined> | undefined;
  private changesSinceListing = 0;

  constructor(readonly kind: K) {}

  /** Forgets which resources the last subscription reported, since a new one sends the registry's full state again. */
  beginSubscription(): void {
    this.backlog = new Backlog();
  }

  beginListing(): void {
    this.touched = new Map();
    this.changesSinceListing = 0;
    this.needsListing = false;
  }

  /**
   * Merges a finished listing into the mirror. A resource that the listing lacks is removed only if the listing was
   * complete.
   */
  endListing({ found, unreadable, problem }: Listing<K>): void {
    const { touched } = this;
    this.touched = undefined;
    if (problem === undefined) {
      for (const id of this.held.keys())
        if (!found.has(id) && !unreadable.has(id) && !touched?.has(id)) this.remove(id);
    }
    for (const [id, resource] of found) {
      const spoken = touched?.get(id);
      if (!touched?.has(id) || (spoken && compareVersions(resource.version, spoken) > 0)) this.put(resource);
    }
    this.backlog.listed(found);
  }

  /**
   * Applies one WebSocket message, which IS-04 calls a grain. Returns whether it was part of the full state with
   * which a subscription begins.
   */
  takeGrain(message: unknown): boolean {
    const { data } = fieldsOf(fieldsOf(message).grain);
    if (!Array.isArray(data)) this.needsListing = true;
    const events = Array.isArray(data) ? data.map(fieldsOf) : [];
    for (const event of events) if (!this.takeEvent(event)) this.needsListing = true;
    const changes = events.filter(({ pre, post }) => fieldsOf(pre).version !== fieldsOf(post).version).length;
    this.changesSinceListing += changes;
    if (this.changesSinceListing >= BURST) this.needsListing = true;
    return changes < events.length;
  }

  private takeEvent({ path, pre, post }: Readonly<Record<string, unknown>>): boolean {
    const [before, after] = [pre, post].map((side) => readResource(this.kind, side));
    const id = after?.id ?? before?.id ?? idOf(path);
    const removed = pre != null && Object.keys(fieldsOf(post)).length === 0;
    if (!id || !(after || removed)) return false;
    this.backlog.heard(id, after?.version);
    const held = this.held.get(id);
    const version = (after ?? before)?.version;
    // An event with an older version than the mirror's is stale, unless its `pre` is the mirror's version. In that
    // case the device's clock was set back.
    if (held && version && compareVersions(version, held.version) < 0 && before?.version !== held.version)
      return false;
    if (this.touched && this.touched.size >= 2 * MAX_RESOURCES) return false;
    const named = [this.touched?.get(id), before?.version, after?.version].filter((one) => one !== undefined);
    this.touched?.set(id, named.sort(compareVersions).at(-1));
    if (after) return this.put(after);
    this.remove(id);
    return true;
  }

  private put(resource: Resources[K]): boolean {
    const old = this.held.get(resource.id);
    if (!old && this.held.size >= MAX_RESOURCES) return false;
    if (JSON.stringify(old) !== JSON.stringify(resource)) {
      this.held.set(resource.id, resource);
      this.changed.add(resource.id);
    }
    return true;
  }

  remove(id: string): void {
    if (this.held.delete(id)) this.changed.add(id);
  }
}
