import { comparePrefixes, type Prefix, samePrefix } from '../../address/prefix.js';
import { aggregate, overlapsOf, PrefixSet, sameAddresses, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { endOf, expiryOf, isPending } from '../compare.js';
import type { AddressSets, Holding, LeasingOutlook, PendingClaim } from '../views.js';
import { ClaimType } from '../wire/claim.js';
import type { ClaimTimer } from './claim-timers.js';
import { type HeldPrefix, heldIn } from './held-prefix.js';
import { kindOf } from './own-claim.js';
import type { Review } from './review.js';

/** The managed and the locally-allocated set (§4.1), as of the last review. */
export class PublishedSets {
  managed: HeldPrefix[] = [];
  /** All that the domain has won for its own use, including what this node may not give out. */
  claimed: HeldPrefix[] = [];
  /**
   * The space that the domain has won, but that this node does not use until an internal peer has said whether the
   * domain has children (§12.2).
   */
  withheld: HeldPrefix[] = [];
  /**
   * The space won for the domain's own use, less `withheld` and the ranges in `exclude`. A range in a clash stays in it
   * until the clash is lost.
   */
  allocated: HeldPrefix[] = [];
  outlook: LeasingOutlook = { pools: [], awaited: [], abandoned: [], ending: [], untrusted: undefined };
  private hasChanged = false;
  private local: HeldPrefix[] = [];
  private suspended: HeldPrefix[] = [];

  constructor(private readonly context: Context) {}

  /**
   * Brings the managed and the local set up to date with the caches. The prefixes in `lost` are left out: they are
   * withdrawn, although the withdrawal could not be saved yet. With `mayNotGrow`, newly won space is withheld from
   * local use.
   */
  publish(
    isLeaf: boolean,
    clashed: readonly Prefix[],
    lost: readonly Prefix[],
    review: Review,
    mayNotGrow = false,
  ): void {
    const { spaces, settings, clock, emit } = this.context;
    const managed = without(heldIn(spaces.upper, spaces, review.now), lost);
    const claimed = isLeaf ? managed : without(heldIn([spaces.children], spaces, review.now), lost);
    const withheld = mayNotGrow ? without(claimed, this.allocated) : [];
    const allocated = without(claimed, [...settings.exclude, ...withheld]);
    // While the clock is in doubt, a prefix is not given out if it would have expired by the latest possible time.
    const { uncertainty } = clock;
    const overdue =
      uncertainty > 0 ? allocated.filter(({ entry }) => review.reached(entry.heldUntil - uncertainty)) : [];
    const unusable = [...clashed, ...overdue];
    const local = without(allocated, unusable);
    for (const { entry } of isLeaf ? managed : [...managed, ...claimed]) review.reached(entry.heldUntil);

    const isSame =
      samePrefixes(managed, this.managed) &&
      samePrefixes(local, this.local) &&
      samePrefixes(allocated, this.allocated);
    const expired = isSame
      ? []
      : [...expiredOf(this.managed, managed, review.now), ...expiredOf(this.allocated, claimed, review.now)];
    this.managed = managed;
    this.claimed = claimed;
    this.withheld = withheld;
    this.allocated = allocated;
    this.local = local;
    this.suspended = overlapsOf(allocated, unusable);
    for (const claim of new Set(expired)) emit({ kind: 'prefix-expired', claim });
    this.hasChanged ||= !isSame;
  }

  /**
   * Follows `publish`, and emits `space-changed` if the address sets or the `LeasingOutlook` have changed. One event
   * reports both, so that the lease server never judges its leases by one without the other.
   */
  announce(outlook: LeasingOutlook): void {
    const before = this.outlook;
    const keys = ['pools', 'awaited', 'abandoned', 'ending', 'untrusted'] as const;
    const isSame = keys.every(
      (key) => !before[key] === !outlook[key] && sameAddresses(before[key] ?? [], outlook[key] ?? []),
    );
    if (!isSame) this.outlook = outlook;
    if (this.hasChanged || !isSame) this.context.emit({ kind: 'space-changed' });
    this.hasChanged = false;
  }

  /**
   * The `LeasingOutlook` as of now. A prefix that has just run out is listed as `awaited`, so that its leases are
   * suspended, even if no review has noticed it yet.
   */
  get currentOutlook(): LeasingOutlook {
    const { outlook } = this;
    const now = this.context.clock.wall();
    const runOut = this.allocated.filter(({ entry }) => entry.heldUntil <= now);
    return runOut.length === 0
      ? outlook
      : { ...outlook, awaited: aggregate([...outlook.awaited, ...runOut]) };
  }

  /**
   * Returns the domain's address sets as of now. An expired prefix is left out at once (§4.2), even if no review has
   * noticed it yet.
   */
  view(timers: Iterable<ClaimTimer>, storageFailure: string | undefined): AddressSets {
    const { spaces, clock } = this.context;
    const now = clock.wall();
    const current = (prefixes: HeldPrefix[]): Holding[] =>
      prefixes
        .filter(({ entry }) => entry.heldUntil > now)
        .map((piece) => holding(piece, piece.entry, piece.space, piece.entry.heldUntil));

    const pending: PendingClaim[] = [];
    for (const { space, entry, dueAt, isCatchingUp, awaiting } of timers) {
      const wonIn = Math.max(0, dueAt - clock.monotonic());
      const unsaved = storageFailure && `the state cannot be saved: ${storageFailure}`;
      const blocked = isCatchingUp
        ? 'after a restart, it waits to hear from its peers'
        : clock.doubt && entry.type === ClaimType.NEW_CLAIM
          ? 'the clock may be wrong'
          : unsaved;
      pending.push(
        Object.assign(
          this.pendingClaim(space, entry, wonIn),
          blocked && { blocked },
          awaiting && { awaiting },
        ),
      );
    }
    for (const space of spaces.all) {
      for (const entry of spaces.own(space)) {
        if (entry.state !== 'standing' || !isPending(entry) || expiryOf(entry) <= now) continue;
        pending.push(this.pendingClaim(space, entry, expiryOf(entry) - now));
      }
    }
    return {
      managed: current(this.managed),
      local: current(this.local),
      suspended: current(this.suspended),
      pending: pending.sort(comparePrefixes),
    };
  }

  private pendingClaim(space: AddressSpace, entry: Entry, wonIn: Seconds): PendingClaim {
    const kind = kindOf({ space, entry }, this.context.clock.wall());
    const set = space === this.context.spaces.children ? 'local' : 'managed';
    return Object.assign(holding(entry, entry, space, endOf(entry)), { kind, set, wonIn } as const);
  }
}

function holding(
  { address, length }: Prefix,
  entry: Entry,
  { parent }: AddressSpace,
  expires: Seconds,
): Holding {
  return { address, length, since: entry.timestamp, expires, deprecated: entry.deprecated, parent };
}

function samePrefixes(a: readonly HeldPrefix[], b: readonly HeldPrefix[]): boolean {
  return (
    a.length === b.length &&
    a.every((piece, index) => piece.entry === b[index]?.entry && samePrefix(piece, b[index]))
  );
}

function expiredOf(before: readonly HeldPrefix[], after: readonly HeldPrefix[], now: Seconds): Entry[] {
  const over = before.filter(({ entry }) => entry.heldUntil <= now);
  if (over.length === 0) return [];
  const held = new PrefixSet(after);
  return over.filter((piece) => !held.touches(piece)).map(({ entry }) => entry);
}
