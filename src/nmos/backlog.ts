import { MAX_RESOURCES } from './paging.js';
import { compareVersions } from './resources.js';

/**
 * Tracks the resources that a listing has shown but a subscription has not yet reported. A registry may send its full
 * state a few resources at a time, with every later change queued behind it, and IS-04 does not mark the end of that
 * state. A subscription has therefore caught up once it has reported each listed resource, at the listed version or a
 * later one.
 */
export class Backlog {
  /**
   * The latest version that the subscription reported for each resource, or undefined if it reported the resource's
   * removal.
   */
  private readonly told = new Map<string, string | undefined>();
  private readonly owed = new Map<string, string>();
  private owedAtListing = 0;
  /**
   * Whether the number of resources that the registry lists but its subscription has not reported stayed the same from
   * one read of the list to the next. The subscription may then never report them.
   */
  isStalled = false;

  get size(): number {
    return this.owed.size;
  }

  /** Records that the subscription reported a resource. `version` is undefined if the resource was removed. */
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
