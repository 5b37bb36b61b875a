import type { ClaimJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { table } from '../../table.js';
import { timeLeft } from './words.js';

export function render(claims: readonly ClaimJson[], now: Seconds): string {
  if (claims.length === 0) return 'No claims are cached.';
  return table(
    ['PREFIX', 'TYPE', 'ROLE', 'DOMAIN', 'NODE', 'TIMESTAMP', 'TIME LEFT', 'NOTE'],
    claims.map((claim) => [
      claim.prefix,
      claim.type,
      claim.role,
      claim.domain,
      claim.node,
      claim.timestamp,
      timeLeft(claim.expires, now),
      claim.deprecated ? 'deprecated' : '',
    ]),
  );
}
