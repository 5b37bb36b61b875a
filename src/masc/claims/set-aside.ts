import type { Clock, Seconds } from '../../time/clock.js';
import type { Session } from '../session/session.js';
import { type Claim, Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';

/** For each peer. */
const LIMIT = 10_000;

/** Where a claim came from. The session may have closed since. */
export type Source = Pick<Session, 'peer' | 'parent' | 'isExtended' | 'dismiss'>;

export interface AsideClaim {
  readonly source: Source;
  readonly claim: Claim;
  /** On the monotonic clock, since its own times may be wrong. */
  readonly keptUntil: Seconds;
  /** Set if its timestamp is too new: the space in which somebody uses these addresses all the same. */
  readonly space: AddressSpace | undefined;
}

/**
 * Claims that could not be cached: they lack a PREFIX_MANAGED, come from the future, or are past the ClashLimit.
 * A peer sends a claim only once, and it shows that its addresses are in use. So it is kept, and tried again.
 */
export class SetAside {
  private readonly byPeer = new Map<string, AsideClaim[]>();
  private future: AsideClaim[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly onAdded: (aside: AsideClaim) => void,
  ) {}

  get size(): number {
    return [...this.byPeer.values()].reduce((sum, kept) => sum + kept.length, 0);
  }

  has({ peer }: Source): boolean {
    return this.byPeer.has(peer.address);
  }

  add(aside: AsideClaim, isNew: boolean): void {
    const { address } = aside.source.peer;
    const kept = this.byPeer.get(address) ?? [];
    if (kept.length >= LIMIT) return;
    this.byPeer.set(address, kept);
    kept.push(aside);
    if (aside.space) this.future.push(aside);
    if (isNew) this.onAdded(aside);
  }

  /** Takes all out, to be tried again. */
  take(): AsideClaim[] {
    const taken = this.all();
    this.byPeer.clear();
    this.future = [];
    return taken;
  }

  /** A new session repeats what still holds. Returns whether there was anything. */
  forget({ peer, parent }: Source): boolean {
    const kept = this.byPeer.get(peer.address);
    if (!kept) return false;
    const isOthers = ({ source }: AsideClaim): boolean =>
      source.peer.address !== peer.address || (peer.localRole === Role.SIBLING && source.parent !== parent);
    if (kept.some(isOthers)) this.byPeer.set(peer.address, kept.filter(isOthers));
    else this.byPeer.delete(peer.address);
    this.future = this.future.filter(isOthers);
    return true;
  }

  all(): AsideClaim[] {
    return this.live([...this.byPeer.values()].flat());
  }

  get fromTheFuture(): AsideClaim[] {
    return this.live(this.future);
  }

  /** The addresses of a space that others use by a clock far ahead of ours. */
  takenIn(space: AddressSpace): Claim[] {
    if (this.future.length === 0) return [];
    return this.fromTheFuture.flatMap((aside) => (aside.space === space ? aside.claim : []));
  }

  private live(claims: AsideClaim[]): AsideClaim[] {
    return claims.filter(({ keptUntil }) => keptUntil > this.clock.monotonic());
  }
}
