import { familyOf, truncate, widthOf } from '../../address/address.js';
import { MULTICAST, type Prefix } from '../../address/prefix.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { supersedes } from '../compare.js';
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
  /** On the wall clock. */
  readonly heardAt: Seconds;
  /** Set if its timestamp is too new: the space in which somebody uses these addresses all the same. */
  readonly space: AddressSpace | undefined;
}

/**
 * Claims that could not be cached: they lack a PREFIX_MANAGED, come from the future, or are past the ClashLimit.
 * A peer sends a claim only once, and it shows that its addresses are in use. So it is kept, and tried again.
 */
export class SetAside {
  private readonly byPeer = new Map<string, AsideClaim[]>();
  private readonly leftOut = new Map<AddressSpace, Map<string, Prefix & { until: Seconds }>>();
  private future: AsideClaim[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly onAdded: (aside: AsideClaim) => void,
    private readonly onDropped: () => void,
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
    const isRepeated =
      isNew && aside.space && this.future.some(({ claim }) => supersedes(claim, aside.claim));
    if (kept.length >= LIMIT || isRepeated) return;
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

  /** A new session repeats what still holds, except that a peer may have let go of others' claims from the future. */
  forget({ peer, parent }: Source): void {
    this.drop(
      ({ source, space, claim }) =>
        source.peer.address === peer.address &&
        (peer.localRole !== Role.SIBLING || source.parent === parent) &&
        (!space || claim.domain === peer.domain),
    );
  }

  /** A node that makes a claim at the right time has had its clock set, and has made its claims anew. */
  forgetOlder({ node, timestamp }: Claim): void {
    if (this.future.length > 0)
      this.drop(
        (aside) => aside.space !== undefined && aside.claim.node === node && aside.heardAt <= timestamp,
      );
  }

  all(): AsideClaim[] {
    return this.live([...this.byPeer.values()].flat());
  }

  get fromTheFuture(): AsideClaim[] {
    return this.live(this.future);
  }

  /** A claim in a flood that there is no room for. Only the block around it is remembered. */
  leaveOut(space: AddressSpace, { address, length, holdtime }: Claim): void {
    const blocks = this.leftOut.get(space) ?? new Map<string, Prefix & { until: Seconds }>();
    this.leftOut.set(space, blocks);
    const widest = blocks.size < LIMIT ? widthOf(address) - 16 : MULTICAST[familyOf(address)].length;
    const block = { address: truncate(address, Math.min(length, widest)), length: Math.min(length, widest) };
    const key = `${block.address}/${block.length}`;
    blocks.set(key, {
      ...block,
      until: Math.max(blocks.get(key)?.until ?? 0, this.clock.monotonic() + holdtime),
    });
  }

  /** The addresses of a space that others use, though its cache does not show it. */
  takenIn(space: AddressSpace): Prefix[] {
    const blocks = this.leftOut.get(space);
    if (!blocks && this.future.length === 0) return [];
    for (const [key, { until }] of blocks ?? []) if (until <= this.clock.monotonic()) blocks?.delete(key);
    const future = this.fromTheFuture.flatMap((aside) => (aside.space === space ? aside.claim : []));
    return [...future, ...(blocks?.values() ?? [])];
  }

  private drop(isDropped: (aside: AsideClaim) => boolean): void {
    if (!this.all().some(isDropped)) return;
    for (const aside of this.take()) if (!isDropped(aside)) this.add(aside, false);
    this.onDropped();
  }

  private live(claims: AsideClaim[]): AsideClaim[] {
    return claims.filter(({ keptUntil }) => keptUntil > this.clock.monotonic());
  }
}
