import type { Identifier } from '../../address/identifier.js';
import { MULTICAST } from '../../address/prefix.js';
import { TLD_ID } from '../../masc/settings.js';
import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import { formatDuration } from '../../time/duration.js';
import type { Ledger, View } from './ledger.js';
import { countIn, gapsIn, type HeldSpan, meet, type Span, spanOf, textOf } from './spans.js';

/** The fewest addresses that a lease server claims at a time. */
const BLOCK = 256;

/**
 * Checks that the domains get the space that they ask for, once the faults are over and the network has settled. Demand
 * by size must be met if an aligned block of twice that size has long been free in a pool. Demand for part of a pool,
 * or demand that a policy or `exclude` affects, may rightly go unmet. Each check returns the first fault that it finds,
 * in words.
 */
export class DemandChecks {
  private readonly views: View[];
  private readonly pools: Span[];
  private readonly restricted: Set<Identifier>;
  private readonly recent: HeldSpan[];

  constructor(
    private readonly ledger: Ledger,
    private readonly now: Seconds,
    private readonly settling: Seconds,
  ) {
    this.views = [...ledger.views.values()].filter(({ member }) => member.machine.masc);
    const pools = this.views.flatMap(({ member }) => member.machine.settings.pools.map(spanOf));
    this.pools = [...new Map(pools.map((pool) => [textOf(pool), pool])).values()];
    this.restricted = new Set(
      this.views.flatMap(({ member }) => {
        const { peers, exclude, domain } = member.machine.settings;
        const governed = peers
          .filter(({ policy }) => Object.values(policy).some(Boolean))
          .map((peer) => peer.domain);
        return exclude.length > 0 ? [domain, ...governed] : governed;
      }),
    );
    this.recent = ledger.managedWithin(settling);
  }

  isRestricted(view: View): boolean {
    return [...this.ledger.ancestry(view)].some((domain) => this.restricted.has(domain));
  }

  isInPool(span: Span): boolean {
    return gapsIn(span, this.pools).length === 0;
  }

  unmet(): string | undefined {
    for (const view of this.views) {
      const { spec, machine, workload } = view.member;
      for (const demand of machine.settings.demand) {
        const held = this.ledger.live(view, demand.purpose === 'local' ? 'local' : 'managed');
        if ('prefix' in demand) {
          const span = spanOf(demand.prefix);
          if (gapsIn(span, held).length > 0 && this.isOnOffer(view, span))
            return `${spec.name} wants ${textOf(span)}, which is free, and does not have it`;
          continue;
        }
        const within = spanOf(demand.within);
        const wanted = machine.settings.demand.reduce(
          (sum, other) =>
            'within' in other &&
            other.purpose === demand.purpose &&
            textOf(spanOf(other.within)) === textOf(within)
              ? sum + other.addresses
              : sum,
          0,
        );
        const has = countIn(within, held);
        if (has < wanted && this.fits(view, within, wanted))
          return `${spec.name} wants ${wanted} addresses and has ${has}`;
      }
      const waited = this.now - (workload?.queue[0] ?? this.now);
      if (
        spec.load &&
        workload &&
        waited > this.settling &&
        this.fits(view, spanOf(spec.load.within), spec.load.addresses * workload.queue.length)
      ) {
        return `a request at ${spec.name} has waited ${formatDuration(waited)}`;
      }
    }
    return undefined;
  }

  /**
   * Finds a lease server that wrongly refuses requests. It may refuse only for lack of space, and then only if no pool
   * has room, or if it has not yet had time to claim more.
   */
  refusing(): string | undefined {
    for (const view of this.views) {
      const { spec, leaseServer } = view.member;
      const refusal = leaseServer?.refusal();
      if (!leaseServer || !refusal) continue;
      const waited = this.now - (leaseServer.refusedSince ?? this.now);
      const isOwed = waited > this.settling && this.fits(view, spanOf(MULTICAST[4]), BLOCK);
      if (refusal.fault !== 'no-space' || isOwed) return `${spec.name} grants no lease: ${refusal.message}`;
    }
    return undefined;
  }

  private fits(view: View, within: Span, size: number): boolean {
    const taken = this.recent.filter((span) => span.parent === TLD_ID);
    return (
      !this.isRestricted(view) &&
      this.pools.some(
        (pool) => pool.first >= within.first && pool.end <= within.end && hasBlock(pool, taken, 2 * size),
      )
    );
  }

  /**
   * Whether this node could claim exactly `span`: no policy or `exclude` affects the node, a parent manages all of the
   * span and uses none of it itself, and no domain has recently held any of it from that parent.
   */
  private isOnOffer(view: View, span: Span): boolean {
    const { peers } = view.member.machine.settings;
    const isFree = ({ domain, local }: View): boolean =>
      ![...local, ...this.recent.filter(({ parent }) => parent === domain)].some((each) => meet(each, span));
    return (
      !this.isRestricted(view) &&
      this.isInPool(span) &&
      this.views.some(
        (parent) =>
          peers.some(({ localRole, domain }) => localRole === Role.CHILD && domain === parent.domain) &&
          gapsIn(
            span,
            this.ledger.live(parent, 'managed').filter(({ deprecated }) => !deprecated),
          ).length === 0 &&
          isFree(parent),
      )
    );
  }
}

function hasBlock(pool: Span, taken: readonly Span[], addresses: number): boolean {
  const size = 1n << BigInt(Math.ceil(Math.log2(addresses)));
  return gapsIn(pool, taken).some(({ first, end }) => ((first + size - 1n) / size) * size + size <= end);
}
