import type { Identifier } from '../../address/identifier.js';
import type { Seconds } from '../../time/clock.js';
import { TLD_ID } from '../settings.js';
import type { HeardClaims, Storage } from '../storage.js';
import type { Claim } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';
import { isKnown } from './cache.js';
import { inOrder, replayable } from './catch-up.js';
import type { Context } from './context.js';
import { Entry, type Tally } from './entry.js';
import type { AsideClaim } from './set-aside.js';
import type { Updates } from './updates.js';

/**
 * The on-disk log of other domains' claims is rewritten once it is longer than twice the number of claims that the node
 * still knows, plus this many.
 */
const SLACK = 256;
/**
 * This rate sets the pause after a failed save: the number of unsaved claims divided by it, and at least one second. A
 * longer backlog needs a longer pause, because each retry encodes all of it again.
 */
const RETRIED_PER_SECOND = 50_000;

/**
 * The heard log saves other domains' claims (§13). A holder may be unreachable when this node starts, and its space
 * must not look free. There can be a million such claims, so each is appended to a log when it is cached.
 */
export class HeardLog {
  private unsaved: (HeardClaims & { claims: Claim[] })[] = [];
  private logged = 0;
  private isStale = false;
  /** After a failed save, the next attempt waits until this time on the monotonic clock. */
  private retryAt: Seconds = -Infinity;

  constructor(private readonly storage: Storage) {}

  add({ parent }: AddressSpace, entry: Entry): void {
    this.append(entry.tally?.source ?? '', parent, false, entry);
  }

  addAside({ source, claim }: AsideClaim): void {
    this.append(source.peer.address, source.parent, true, claim);
  }

  /** Makes the next save rewrite the log. Call it after removing claims that a replay of the log would bring back. */
  invalidate(): void {
    this.isStale = true;
  }

  restore({ spaces, settings, clock }: Context, updates: Updates): void {
    let logged = 0;
    for (const { source, parent, isSetAside, claims } of this.storage.loadHeard()) {
      logged += claims.length;
      if (isSetAside) {
        const peer = settings.peers.find(({ address }) => address === source);
        const from = peer && { peer, parent, isExtended: false, dismiss: () => {} };
        if (from) for (const claim of claims) updates.receive(from, claim, clock.wall());
        this.unsaved = [];
        continue;
      }
      const space = parent === spaces.domain ? spaces.children : spaces.under(parent);
      const tally = source === '' ? undefined : updates.quotas.account(source);
      for (const claim of claims) {
        const entry = new Entry(claim);
        const near = space.cacheFor(entry).overlapping(entry);
        entry.tally = tally;
        if (!isKnown(entry, near)) spaces.record(space, entry, near);
      }
      this.unsaved = [];
    }
    this.logged = logged;
  }

  /** Whether the log on disk is up to date. */
  get isSaved(): boolean {
    return !this.isStale && this.unsaved.length === 0;
  }

  /**
   * Saves the claims that are not yet on disk, and returns the error if that fails. Claims are still processed while
   * the disk is full, and a later call saves them.
   */
  save(context: Context): Error | undefined {
    const { spaces, setAside, clock } = context;
    if (this.isSaved || clock.monotonic() < this.retryAt) return undefined;
    const replaces = this.isStale || this.logged > 2 * (spaces.size + setAside.size) + SLACK;
    if (replaces) this.startAnew(context);
    try {
      this.storage.saveHeard(this.unsaved, replaces);
      this.isStale = false;
      this.unsaved = [];
      return undefined;
    } catch (error) {
      // A failed append is retried as an append, because that needs less disk space than rewriting the log.
      const count = this.unsaved.reduce((sum, { claims }) => sum + claims.length, 0);
      this.isStale = replaces;
      this.retryAt = clock.monotonic() + Math.max(1, count / RETRIED_PER_SECOND);
      return error as Error;
    }
  }

  private startAnew({ spaces, setAside, settings, clock }: Context): void {
    const time = clock.wall() - settings.timers.clockSkew;
    this.unsaved = [];
    this.logged = 0;
    for (const space of spaces.all) {
      for (const cache of [space.managed, space.claims]) {
        for (const entry of inOrder(bySource(replayable(cache, time)), time))
          if (entry.domain !== spaces.domain && entry.domain !== TLD_ID) this.add(space, entry);
      }
    }
    for (const aside of setAside.all()) this.addAside(aside);
  }

  private append(source: string, parent: Identifier, isSetAside: boolean, claim: Claim): void {
    const last = this.unsaved.at(-1);
    if (last?.source === source && last.parent === parent && last.isSetAside === isSetAside)
      last.claims.push(claim);
    else this.unsaved.push({ source, parent, isSetAside, claims: [claim] });
    this.logged++;
  }
}

/**
 * Groups entries by the peer that sent them. The log stores consecutive claims from one peer as one record, so entries
 * in address order would take many more records.
 */
function bySource(entries: readonly Entry[]): Entry[] {
  const groups = new Map<Tally | undefined, Entry[]>();
  for (const entry of entries) {
    const group = groups.get(entry.tally);
    if (group) group.push(entry);
    else groups.set(entry.tally, [entry]);
  }
  return ([] as Entry[]).concat(...groups.values());
}
