// One registry's resources of one kind, kept from listings and from a subscription. The subscription is opened first,
// so nothing falls between the two; but either may lag behind the other, and the older word must not undo the newer.

import { type Listing, MAX_RESOURCES } from './paging.js';
import { compareVersions, fieldsOf, idOf, type Kind, type Resources, readResource } from './resources.js';

export class Mirror<K extends Kind> {
  readonly held = new Map<string, Resources[K]>();
  /** IDs that were added, changed or removed. Its user empties it. */
  readonly changed = new Set<string>();
  /** Whether the subscription said something that only another listing can settle. */
  doubtful = false;
  /** IDs that the subscription spoke of since the listing in progress began. */
  private touched: Set<string> | undefined;

  constructor(readonly kind: K) {}

  beginListing(): void {
    this.touched = new Set();
    this.doubtful = false;
  }

  /** Only a complete listing shows that something is gone. */
  endListing({ found, unreadable, problem }: Listing<K>): void {
    const { touched } = this;
    this.touched = undefined;
    if (problem === undefined) {
      for (const id of this.held.keys())
        if (!found.has(id) && !unreadable.has(id) && !touched?.has(id)) this.remove(id);
    }
    for (const [id, resource] of found) if (!touched?.has(id)) this.put(resource);
  }

  /** A WebSocket message. */
  takeGrain(message: unknown): void {
    const { data } = fieldsOf(fieldsOf(message).grain);
    if (!Array.isArray(data)) this.doubtful = true;
    else for (const event of data) if (!this.takeEvent(fieldsOf(event))) this.doubtful = true;
  }

  private takeEvent({ path, pre, post }: Readonly<Record<string, unknown>>): boolean {
    const [before, after] = [pre, post].map((side) => readResource(this.kind, side));
    const id = after?.id ?? before?.id ?? idOf(path);
    const removed = pre != null && Object.keys(fieldsOf(post)).length === 0;
    if (!id || !(after || removed)) return false;
    const held = this.held.get(id);
    const version = (after ?? before)?.version;
    // A version may also fall because a device's clock was set back; then the event starts from what is held.
    if (held && version && compareVersions(version, held.version) < 0 && before?.version !== held.version)
      return false;
    if (this.touched && this.touched.size >= 2 * MAX_RESOURCES) return false;
    this.touched?.add(id);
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
