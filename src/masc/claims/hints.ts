import { type Address, familyOf } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import type { Seconds } from '../../time/clock.js';
import type { Claim } from '../wire/claim.js';
import type { Entry } from './entry.js';

/** Requests for more space (§11.5): the latest of each domain and family. They collide with nothing. */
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

  /** `age` is how old it seems on arrival: more than a moment if its origin's clock is behind. */
  add(hint: Entry, age: Seconds = 0): void {
    this.ages.set(hint, age);
    const old = this.of(hint.domain, hint.address);
    if (old) this.remove(old);
    this.latest.set(keyOf(hint.domain, hint.address), hint);
    if (hint.tally) hint.tally.claims++;
  }

  /** A domain that goes on to claim as much as it asked for has found room. */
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
