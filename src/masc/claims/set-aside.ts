import { familyOf, truncate, widthOf } from '../../address/address.js';
import { MULTICAST, type Prefix } from '../../address/prefix.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { supersedes } from '../compare.js';
import type { Session } from '../session/session.js';
import { type Claim, Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';

/**
 * At most this many claims are set aside for each peer. The same limit applies, in each address space, to the blocks
 * that `leaveOut` marks as taken.
 */
const LIMIT = 10_000;

/** A source is the session that a claim came from, which may have closed since. */
export type Source = Pick<Session, 'peer' | 'parent' | 'isExtended' | 'dismiss'>;

export interface AsideClaim {
  readonly source: Source;
  readonly claim: Claim;
  /**
   * The time at which the claim is dropped. It is on the monotonic clock, because the claim's own times may be wrong.
   */
  readonly keptUntil: Seconds;
  /** The time at which the claim first arrived, on the wall clock. */
  readonly heardAt: Seconds;
  /**
   * If another domain's claim has a timestamp in the future, this is the space in which its addresses count as taken.
   */
  readonly space: AddressSpace | undefined;
}

/**
 * SetAside holds the claims that could not be cached, because no PREFIX_MANAGED covers them, their timestamp is in the
 * future, or they exceed the ClashLimit. A peer sends each claim only once, and the claim shows that its addresses are
 * in use, so it is kept and tried again.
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

  /** Removes and returns all the claims, so that the caller can try them again. */
  take(): AsideClaim[] {
    const taken = this.all();
    this.byPeer.clear();
    this.future = [];
    return taken;
  }

  /**
   * Drops the claims that were set aside from a peer when its new session comes up, since it will repeat those that
   * still hold. Claims with future timestamps that it only relayed are kept, because the peer may have dropped them.
   */
  forget({ peer, parent }: Source): void {
    this.drop(
      ({ source, space, claim }) =>
        source.peer.address === peer.address &&
        (peer.localRole !== Role.SIBLING || source.parent === parent) &&
        (!space || claim.domain === peer.domain),
    );
  }

  /**
   * Drops a node's claims that were set aside for their future timestamps, once that node has made a later claim with a
   * correct time. Its clock has then been put right.
   */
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

  /** Marks the block around a claim as taken, when a flood of claims leaves no room to keep the claim itself. */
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

  /** Returns the addresses of a space that other domains use, although the space's cache does not show it. */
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
