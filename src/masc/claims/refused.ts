import { formatPrefix } from '../../address/text.js';
import { BoundedMap } from '../../time/bounded-map.js';
import type { Claim } from '../wire/claim.js';

const LIMIT = 10_000;

/**
 * RefusedClaims remembers the latest pending claims that this node refused. On the wire, the WITHDRAW of a
 * CLAIM_TO_EXPAND looks like a WITHDRAW of the held prefix that was to be expanded (§11.7). A node that forgot the
 * claim would therefore free addresses that are still in use.
 */
export class RefusedClaims {
  private readonly keys = new BoundedMap<string, true>(LIMIT, 'drop-oldest');

  add(claim: Claim): void {
    const key = keyOf(claim);
    if (!this.keys.has(key)) this.keys.set(key, true);
  }

  /**
   * Whether a WITHDRAW refers to a refused claim. A WITHDRAW with lifetime 0 releases a prefix, and refers to no claim.
   * A claim that is in `near` was accepted after all, or has been won.
   */
  isNamedBy(withdraw: Claim, near: readonly Claim[]): boolean {
    if (this.keys.size === 0 || withdraw.lifetime === 0) return false;
    const key = keyOf(withdraw);
    return this.keys.has(key) && !near.some((other) => keyOf(other) === key);
  }
}

function keyOf(claim: Claim): string {
  return `${claim.domain} ${claim.timestamp} ${formatPrefix(claim)}`;
}
