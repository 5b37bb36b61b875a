import { familyOf } from '../../address/address.js';
import { MULTICAST, overlaps, type Prefix, samePrefix } from '../../address/prefix.js';
import { touches } from '../../address/prefix-set.js';
import { prefixesOf } from '../../address/range.js';
import type { MascNode } from '../../masc/node.js';
import type { Usage } from '../../masc/planning/usage.js';
import { asksToConfirm, type NodeSettings } from '../../masc/settings.js';
import type { PendingClaim } from '../../masc/views.js';
import { Role } from '../../masc/wire/claim.js';
import { formatDuration } from '../../time/duration.js';
import type { Supplier } from '../settings.js';

/** Makes a MASC node the supplier of a lease engine's space. That engine must run on `node.clock`. */
export function mascSupplier(node: MascNode, settings: () => NodeSettings, usage: () => Usage): Supplier {
  /** Returns the pending claims in `within`, and a text that says what delays them or keeps others from being sent. */
  const progressIn = (within: Prefix): { coming: PendingClaim[]; causes: string } => {
    const coming = node
      .addressSets()
      .pending.filter((own) => own.kind !== 'renewal' && overlaps(own, within));
    const causes = [
      ...coming.flatMap(({ blocked, awaiting = [] }) => blocked ?? awaiting),
      ...node
        .status()
        .shortfalls.flatMap(({ cause, text, within: wanted }) =>
          cause !== 'delay' && cause !== 'managed-first' && overlaps(wanted, within) ? text : [],
        ),
    ];
    return { coming, causes: [...new Set(causes)].join('; ') };
  };
  return {
    space() {
      const { local, suspended } = node.addressSets();
      return { local, suspended, outlook: node.outlook() };
    },
    whySuspended(prefix) {
      if (touches(node.clashes(), prefix)) return 'is in a clash; see "mascctl show clashes"';
      if (touches(node.addressSets().suspended, prefix))
        return 'may have run out, since the clock is in doubt';
      const { coming, causes } = progressIn(prefix);
      const wonIn = Math.min(...coming.map((own) => own.wonIn));
      const isTimed = coming.length > 0 && settings().winBy !== 'confirmation';
      const wait = causes || (isTimed && `the claim is won in ${formatDuration(wonIn)}`);
      return `is no longer held, and is being claimed again${wait ? `: ${wait}` : ''}`;
    },
    usageChanged: () => node.trackUsage(usage()),
    obstacle: () => node.obstacle,
    uncertainty: () => node.clock.uncertainty,
    leaseMove: () => node.clock.leaseMove,
    leasesMoved: () => node.leasesMoved(),
    claimable(ranges) {
      const prefixes = ranges.flatMap(prefixesOf).sort((a, b) => a.length - b.length);
      const offered = prefixes.find((prefix) => node.isOffered(prefix));
      const [widest] = prefixes;
      const canHint = settings().peers.some(
        ({ localRole }) => localRole === Role.CHILD || localRole === Role.INTERNAL,
      );
      if (offered || !widest || !canHint) return offered;
      // A hint, which tells the parent domain that more space is wanted, names only an address family. So it helps a
      // request for a narrower range only while the parent offers nothing at all in that family.
      const family = MULTICAST[familyOf(widest.address)];
      return samePrefix(widest, family) || !node.isOffered(family) ? widest : undefined;
    },
    prospect(within) {
      if (!asksToConfirm(settings())) return undefined;
      const { winBy, timers } = settings();
      const { coming, causes: words } = progressIn(within);
      const wonIn = Math.min(...(winBy === 'either' ? coming : []).map((own) => own.wonIn));
      const text =
        coming.length === 0
          ? words
          : `the claim is not confirmed${words && ` (${words})`}${wonIn < Infinity ? `, and is otherwise won in ${formatDuration(wonIn)}` : ''}`;
      return { text, wonIn, longest: timers.waitingPeriod + timers.initiateClaimDelay };
    },
    delay() {
      const { waitingPeriod, initiateClaimDelay } = settings().timers;
      const coming = node.addressSets().pending.filter(({ kind }) => kind !== 'renewal');
      return (
        1 +
        coming.reduce((soonest, { wonIn }) => Math.min(soonest, wonIn), waitingPeriod + initiateClaimDelay)
      );
    },
  };
}
