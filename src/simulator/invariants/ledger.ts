import type { Address } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { TLD_ID } from '../../masc/settings.js';
import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import type { Member } from '../member.js';
import { gapsIn, type HeldSpan, heldSpanOf, meet, type Span, textOf } from './spans.js';

/**
 * The managed and local prefixes that one node last reported for its domain. Applications go on using them while the
 * node is down.
 */
export interface View {
  readonly member: Member;
  domain: Identifier;
  /**
   * The number of the group of linked nodes that this node is in. Domains in different zones may use the same space.
   */
  readonly zone: number;
  readonly index: number;
  managed: readonly HeldSpan[];
  local: readonly HeldSpan[];
  /** The node's `managed` and `local` prefixes as they were before the last update, and the time of that update. */
  former?: {
    readonly managed: readonly HeldSpan[];
    readonly local: readonly HeldSpan[];
    readonly until: Seconds;
  };
}

type AddressSet = 'managed' | 'local';

/**
 * Keeps the managed and local prefixes of all nodes, as an outside observer sees them, and checks them against each
 * other. Each check returns the first fault that it finds, in words.
 */
export class Ledger {
  readonly views = new Map<Member, View>();
  /** Every prefix that each domain has ever managed, with the latest expiry that the prefix had. */
  private readonly granted = new Map<Identifier, HeldSpan[]>();
  private readonly list: View[];
  /**
   * The lowest and highest address that each node holds, rounded to floating point. They quickly rule out most nodes in
   * a search for overlaps, before any exact comparison.
   */
  private readonly bounds: Float64Array;

  constructor(
    members: readonly Member[],
    zones: ReadonlyMap<string, number>,
    /** Returns the true time, as a wall clock with no skew would show it. */
    private readonly now: () => Seconds,
  ) {
    for (const member of members) {
      const { domain } = member.spec.settings;
      this.views.set(member, {
        member,
        domain,
        zone: zones.get(member.spec.address) ?? 0,
        index: this.views.size,
        managed: [],
        local: [],
      });
    }
    this.list = [...this.views.values()];
    this.bounds = new Float64Array(2 * members.length);
  }

  /** Reads a node's managed and local prefixes again. Returns whether either set has gained any address. */
  update(member: Member): boolean {
    const sets = member.machine.masc?.addressSets();
    const view = this.views.get(member);
    if (!sets || !view) return false;
    const [managed, local] = [sets.managed.map(heldSpanOf), sets.local.map(heldSpanOf)];
    const gains = (set: AddressSet, spans: HeldSpan[]): boolean => {
      const before = this.live(view, set);
      return spans.some((span) => gapsIn(span, before).length > 0);
    };
    const gained = gains('managed', managed) || gains('local', local);
    view.domain = member.machine.settings.domain;
    view.former = { managed: view.managed, local: view.local, until: this.now() };
    view.managed = managed;
    view.local = local;
    this.bounds.set(boundsOf([...managed, ...local]), 2 * view.index);
    const isOutdated = (old: HeldSpan): boolean =>
      managed.some((span) => span.first <= old.first && span.end >= old.end && span.expires >= old.expires);
    this.granted.set(view.domain, [
      ...(this.granted.get(view.domain) ?? []).filter((old) => !isOutdated(old)),
      ...managed,
    ]);
    return gained;
  }

  /** Drops the managed and local prefixes of a node that has been removed for good. */
  retire(member: Member): void {
    Object.assign(this.views.get(member) as View, { managed: [], local: [] });
  }

  live(view: View, set: AddressSet): HeldSpan[] {
    const now = this.timeAt(view);
    return view[set].filter((span) => span.expires > now);
  }

  /** Returns the IDs of a node's domain and of every domain above it. */
  ancestry({ domain: first }: View): Set<Identifier> {
    const domains = new Set([first]);
    for (const domain of domains)
      for (const { member } of this.list.filter((other) => other.domain === domain))
        for (const peer of member.machine.settings.peers)
          if (peer.localRole === Role.CHILD) domains.add(peer.domain);
    return domains;
  }

  /**
   * Whether a domain other than this node's holds `address`, or did within the last `news` seconds. The node's
   * ancestors rightly manage its addresses, so an ancestor counts only if it holds the address for its own use, or if
   * another of the ancestors has held it from the same parent or pool.
   */
  hasRival(member: Member, address: Address, news: Seconds): boolean {
    const view = this.views.get(member) as View;
    const above = this.ancestry(view);
    const [point, since] = [BigInt(address), this.now() - news];
    const has = ({ first, end }: Span): boolean => first <= point && point < end;
    const isFromAnother = (domain: Identifier, { parent }: HeldSpan): boolean =>
      [...above].some(
        (each) =>
          each !== domain && this.granted.get(each)?.some((span) => has(span) && span.parent === parent),
      );
    return this.list.some((other) => {
      if (other.domain === view.domain || other.zone !== view.zone) return false;
      const former = other.former && other.former.until >= since ? other.former : undefined;
      const held = (set: AddressSet): HeldSpan[] =>
        [...other[set], ...(former?.[set] ?? [])].filter(
          (span) => has(span) && span.expires > this.timeAt(other) - news,
        );
      return (
        held('local').length > 0 ||
        held('managed').some((span) => !above.has(other.domain) || isFromAnother(other.domain, span))
      );
    });
  }

  /** Describes an overlap between this node's local or managed space and another domain's, if there is one. */
  overlap(member: Member): string | undefined {
    const view = this.views.get(member) as View;
    for (const set of ['local', 'managed'] as const) {
      for (const span of this.live(view, set)) {
        for (const other of this.near(span)) {
          for (const theirs of other[set]) {
            if (!meet(span, theirs) || other.domain === view.domain) continue;
            if (this.conflict(set, view, span, other, theirs))
              return describe(set, view, span, other, theirs);
          }
        }
      }
    }
    return undefined;
  }

  /** Describes an overlap between the local or managed space of any two domains, if there is one. */
  anyOverlap(): string | undefined {
    for (const set of ['local', 'managed'] as const) {
      const all = [...this.views.values()].flatMap((view) =>
        this.live(view, set).map((span) => ({ view, span })),
      );
      let open: typeof all = [];
      for (const item of all.sort((a, b) => (a.span.first < b.span.first ? -1 : 1))) {
        open = open.filter(({ span }) => span.end > item.span.first);
        const hit = open.find(
          ({ view, span }) =>
            view.domain !== item.view.domain && this.conflict(set, item.view, item.span, view, span),
        );
        if (hit) return describe(set, item.view, item.span, hit.view, hit.span);
        open.push(item);
      }
    }
    return undefined;
  }

  /**
   * Describes a managed prefix of this node that lies outside, or outlives, all that its parent has ever managed. If
   * `current` is given, only what the parent manages now counts. A local prefix is checked in the same way against the
   * node's own managed space.
   */
  stray(member: Member, current?: ReadonlyMap<Identifier, HeldSpan[]>): string | undefined {
    const view = this.views.get(member) as View;
    for (const span of this.live(view, 'managed')) {
      if (span.parent === TLD_ID || span.parent === view.domain) continue;
      // A prefix from a parent domain that no longer exists is left to expire.
      if (current && !current.has(span.parent)) continue;
      // A prefix ends with its parent's, so it has run out at the parent first if the child's clock is behind (§12.3).
      if (
        current &&
        this.list.some((other) => other.domain === span.parent && span.expires <= this.timeAt(other))
      )
        continue;
      const parents = (current ?? this.granted).get(span.parent) ?? [];
      if (gapsIn(span, parents).length > 0)
        return `${member.spec.name} manages ${textOf(span)}, outside its parent's space`;
      const lasting = parents.filter((cover) => cover.expires >= span.expires);
      if (gapsIn(span, lasting).length > 0)
        return `${member.spec.name}'s ${textOf(span)} outlives its parent's prefix`;
    }
    const outside = this.live(view, 'local').find(
      (span) =>
        gapsIn(
          span,
          view.managed.filter((cover) => cover.expires >= span.expires),
        ).length > 0,
    );
    return outside && `${member.spec.name} uses ${textOf(outside)} beyond what its domain manages`;
  }

  /** Returns every prefix that any domain manages, or that expired within the last `time` seconds. */
  managedWithin(time: Seconds): HeldSpan[] {
    return [...this.granted.values()].flat().filter((span) => span.expires > this.now() - time);
  }

  /** Returns what each domain manages now, according to any of its nodes. */
  managedByDomain(): Map<Identifier, HeldSpan[]> {
    const managed = new Map<Identifier, HeldSpan[]>();
    for (const view of this.views.values())
      managed.set(view.domain, [...(managed.get(view.domain) ?? []), ...view.managed]);
    return managed;
  }

  /**
   * Returns the present time against which the expiry of a node's prefixes is judged. That is the time on the node's
   * own clock, or the true time if that clock is off by more than `clock-skew`.
   */
  private timeAt({ member: { machine } }: View): Seconds {
    return this.now() + (Math.abs(machine.skew) > machine.settings.timers.clockSkew ? 0 : machine.skew);
  }

  private near(span: Span): View[] {
    const [low, high] = boundsOf([span]);
    const { bounds } = this;
    return this.list.filter(
      (_, index) => (bounds[2 * index] as number) <= high && (bounds[2 * index + 1] as number) >= low,
    );
  }

  private conflict(set: AddressSet, a: View, ours: HeldSpan, b: View, theirs: HeldSpan): boolean {
    if (theirs.expires <= this.timeAt(b) || a.zone !== b.zone) return false;
    // A node that does not know a prefix's parent records its own domain ID instead, and such prefixes are not
    // compared.
    return (
      set === 'local' ||
      (ours.parent === theirs.parent && ours.parent !== a.domain && ours.parent !== b.domain)
    );
  }
}

function boundsOf(spans: readonly Span[]): [number, number] {
  return [
    Math.min(...spans.map(({ first }) => Number(first))),
    Math.max(...spans.map(({ end }) => Number(end))),
  ];
}

function describe(set: AddressSet, a: View, ours: HeldSpan, b: View, theirs: HeldSpan): string {
  return `${a.member.spec.name} has ${textOf(ours)} and ${b.member.spec.name} has ${textOf(theirs)} as ${set} space`;
}
