import { familyOf } from '../address/address.js';
import { MULTICAST, samePrefix } from '../address/prefix.js';
import { prefixesOf } from '../address/range.js';
import type { MascNode } from '../masc/node.js';
import type { Usage } from '../masc/planning/usage.js';
import type { NodeSettings } from '../masc/settings.js';
import { Role } from '../masc/wire/claim.js';
import type { Supplier } from './settings.js';

/** MASC as the source of a lease engine's space. That engine must run on `node.clock`. */
export function mascSupplier(node: MascNode, settings: () => NodeSettings, usage: () => Usage): Supplier {
  return {
    space: () => node.addressSets(),
    usageChanged: () => node.trackUsage(usage()),
    obstacle: () => node.obstacle,
    uncertainty: () => node.clock.uncertainty,
    claimable(ranges) {
      const prefixes = ranges.flatMap(prefixesOf).sort((a, b) => a.length - b.length);
      const offered = prefixes.find((prefix) => node.isOffered(prefix));
      const [widest] = prefixes;
      const canHint = settings().peers.some(
        ({ localRole }) => localRole === Role.CHILD || localRole === Role.INTERNAL,
      );
      if (offered || !widest || !canHint) return offered;
      // A hint names only a family, so it helps a narrower range only while the parent has nothing at all.
      const family = MULTICAST[familyOf(widest.address)];
      return samePrefix(widest, family) || !node.isOffered(family) ? widest : undefined;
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
