import { TLD_ID } from '../../masc/settings.js';
import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import { formatDuration } from '../../time/duration.js';
import type { Ledger, View } from './ledger.js';
import { countIn, gapsIn, type Span, spanOf, textOf } from './spans.js';

/**
 * Demand by size that is unmet although an aligned block of twice its size has long been free in a pool. Demand that
 * names a prefix or part of a pool, or that a policy or `exclude` bears on, may rightly go unmet.
 */
export function unmetDemand(ledger: Ledger, now: Seconds, settling: Seconds): string | undefined {
  const views = [...ledger.views.values()].filter(({ member }) => member.machine.masc);
  const pools = new Map(
    views
      .flatMap(({ member }) => member.machine.settings.pools.map(spanOf))
      .map((pool) => [textOf(pool), pool]),
  );
  const restricted = new Set(
    views.flatMap(({ member }) => {
      const { peers, exclude, domain } = member.machine.settings;
      const governed = peers
        .filter(({ policy }) => Object.values(policy).some(Boolean))
        .map((peer) => peer.domain);
      return exclude.length > 0 ? [domain, ...governed] : governed;
    }),
  );
  const taken = ledger.managedWithin(settling).filter((span) => span.parent === TLD_ID);
  const isBlocked = (view: View): boolean => ancestry(view, views).some((domain) => restricted.has(domain));
  const fits = (view: View, within: Span, size: number): boolean =>
    !isBlocked(view) &&
    [...pools.values()].some(
      (pool) => pool.first >= within.first && pool.end <= within.end && hasBlock(pool, taken, 2 * size),
    );

  for (const view of views) {
    const { spec, machine, workload } = view.member;
    for (const demand of machine.settings.demand) {
      if ('prefix' in demand) continue;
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
      const has = countIn(within, ledger.live(view, demand.purpose === 'local' ? 'local' : 'managed'));
      if (has < wanted && fits(view, within, wanted))
        return `${spec.name} wants ${wanted} addresses and has ${has}`;
    }
    const waited = now - (workload?.queue[0] ?? now);
    if (
      spec.load &&
      workload &&
      waited > settling &&
      fits(view, spanOf(spec.load.within), spec.load.addresses * workload.queue.length)
    ) {
      return `a request at ${spec.name} has waited ${formatDuration(waited)}`;
    }
  }
  return undefined;
}

function hasBlock(pool: Span, taken: readonly Span[], addresses: number): boolean {
  const size = 1n << BigInt(Math.ceil(Math.log2(addresses)));
  return gapsIn(pool, taken).some(({ first, end }) => ((first + size - 1n) / size) * size + size <= end);
}

/** A domain and all that are above it. */
function ancestry(view: View, views: readonly View[]): View['domain'][] {
  const domains = new Set([view.domain]);
  for (const domain of domains) {
    for (const { member } of views.filter((other) => other.domain === domain)) {
      for (const peer of member.machine.settings.peers)
        if (peer.localRole === Role.CHILD) domains.add(peer.domain);
    }
  }
  return [...domains];
}
