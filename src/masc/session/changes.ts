import { formatPrefix } from '../../address/text.js';
import type { PeerSettings } from '../settings.js';

/** Whether a session must start anew for `next` to hold: what OPEN settled differs, or claims were missed. */
export function needsRestart(old: PeerSettings, next: PeerSettings): boolean {
  const ignored = next.policy.ignoreOrigins ?? [];
  return (
    old.localRole !== next.localRole ||
    old.domain !== next.domain ||
    old.holdTime !== next.holdTime ||
    (old.beyond ?? []).map(formatPrefix).join() !== (next.beyond ?? []).map(formatPrefix).join() ||
    (next.node !== undefined && next.node !== old.node) ||
    old.parents.toSorted().join() !== next.parents.toSorted().join() ||
    // Only a catch-up repeats the claims that the old policy dropped.
    (old.policy.refuseThirdParty === true && next.policy.refuseThirdParty !== true) ||
    (old.policy.ignoreOrigins ?? []).some((origin) => !ignored.includes(origin))
  );
}
