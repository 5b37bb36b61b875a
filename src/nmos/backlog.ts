import { MAX_RESOURCES } from './paging.js';
import { compareVersions } from './resources.js';

/**
 * What a listing has shown and one subscription has yet to tell. A registry may send the full state a few resources at
 * a time, with every later change queued behind it, and IS-04 does not mark the end of that state. So a subscription
 * has caught up when it has spoken of each listed resource, at the listed version or a later one.
 */
export class Backlog {
  /** The last version that the subscription gave of each resource, or undefined if that was its removal. */
  private readonly told = new Map<string, string | undefined>();
  private readonly owed = new Map<string, string>();
  private owedAtListing = 0;
  /** Whether the subscription told nothing of what it owed from one listing to the next, and so may never do. */
  isStalled = false;

  get size(): number {
    return this.owed.size;
  }

  /** `version` is undefined for a removal. */
  heard(id: string, version: string | undefined): void {
    if (this.told.has(id) || this.told.size < 2 * MAX_RESOURCES) this.told.set(id, version);
    const listed = this.owed.get(id);
    if (listed !== undefined && this.hasTold(id, listed)) this.owed.delete(id);
  }

  listed(found: ReadonlyMap<string, { readonly version: string }>): void {
    const isStalled = this.isStalled || (this.size > 0 && this.size === this.owedAtListing);
    this.owed.clear();
    for (const [id, { version }] of found) if (!this.hasTold(id, version)) this.owed.set(id, version);
    for (const [id, version] of this.told) if (version === undefined) this.told.delete(id);
    this.owedAtListing = this.size;
    this.isStalled = isStalled && this.size > 0;
  }

  private hasTold(id: string, listed: string): boolean {
    const version = this.told.get(id);
    return version === undefined ? this.told.has(id) : compareVersions(version, listed) >= 0;
  }
}
