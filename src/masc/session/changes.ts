import { formatPrefix } from '../../address/text.js';
import type { PeerSettings } from '../settings.js';

/**
 * Whether a session must be restarted for new settings to take effect. It must if they change what the OPENs agreed on,
 * or if they let in claims that the old settings dropped.
 */
export function needsRestart(old: PeerSettings, next: PeerSettings): boolean {
  const ignored = next.policy.ignoreOrigins ?? [];
  return (
    old.localRole !== next.localRole ||
    old.domain !== next.domain ||
    old.holdTime !== next.holdTime ||
    (old.beyond ?? []).map(formatPrefix).join() !== (next.beyond ?? []).map(formatPrefix).join() ||
    (next.node !== undefined && next.node !== old.node) ||
    old.parents.toSorted().join() !== next.parents.toSorted().join() ||
    // A peer repeats the claims that the old policy dropped only when a new session comes up.
    (old.policy.refuseThirdParty === true && next.policy.refuseThirdParty !== true) ||
    (old.policy.ignoreOrigins ?? []).some((origin) => !ignored.includes(origin))
  );
}
