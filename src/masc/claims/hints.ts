import { type Address, familyOf } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import type { Seconds } from '../../time/clock.js';
import type { Claim } from '../wire/claim.js';
import type { Entry } from './entry.js';

/**
 * A hint is a child's request for more space (§11.5), and collides with nothing. Only the latest hint of each domain
 * and address family is kept.
 */
export class Hints {
  private readonly latest = new Map<string, Entry>();
  private readonly ages = new WeakMap<Entry, Seconds>();

  get size(): number {
    return this.latest.size;
  }

  of(domain: Identifier, family: Address): Entry | undefined {
    return this.latest.get(keyOf(domain, family));
  }

  all(): Entry[] {
    return [...this.latest.values()];
  }

  isKnown(hint: Claim): boolean {
    const old = this.of(hint.domain, hint.address);
    return old !== undefined && (old.timestamp - hint.timestamp || hint.length - old.length) >= 0;
  }

  /** Stores a hint. `age` is how old its timestamp was on arrival, which is large if the origin's clock is behind. */
  add(hint: Entry, age: Seconds = 0): void {
    this.ages.set(hint, age);
    const old = this.of(hint.domain, hint.address);
    if (old) this.remove(old);
    this.latest.set(keyOf(hint.domain, hint.address), hint);
    if (hint.tally) hint.tally.claims++;
  }

  /** Ends a domain's hint once that domain claims as much as it asked for, because it has then found room. */
  answeredBy(claim: Claim): void {
    const hint = this.latest.size > 0 ? this.of(claim.domain, claim.address) : undefined;
    if (hint && claim.timestamp >= hint.timestamp && claim.length <= hint.length) hint.state = 'ended';
  }

  ageOf(hint: Entry): Seconds {
    return this.ages.get(hint) ?? 0;
  }

  expire(isOver: (hint: Entry) => boolean): void {
    for (const hint of this.latest.values()) if (isOver(hint)) this.remove(hint);
  }

  private remove(hint: Entry): void {
    this.latest.delete(keyOf(hint.domain, hint.address));
    if (hint.tally) hint.tally.claims--;
  }
}

function keyOf(domain: Identifier, family: Address): string {
  return `${domain}/${familyOf(family)}`;
}
