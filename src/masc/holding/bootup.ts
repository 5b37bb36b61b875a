import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { Context } from '../claims/context.js';
import type { Session } from '../session/session.js';
import {
  asksToConfirm,
  hasInternalPeer,
  type PeerSettings,
  patience,
  settlingTime,
  TLD_ID,
} from '../settings.js';
import { Role } from '../wire/claim.js';
import type { Review } from './review.js';

/** How long after a start a node expects its first sessions to be up. */
const CONNECTING: Seconds = 3;

/** Decides whether a node that has just started has had the chance to hear the claims that it missed (§12.1). */
export class Bootup {
  private readonly started: Seconds;
  /**
   * Whether the node started with no saved state. It may then be an old domain with children that has lost its disk.
   */
  isNew = false;
  private heardDomain = false;
  private readonly since = new WeakMap<Session, Seconds>();

  constructor(private readonly context: Context) {
    this.started = context.clock.monotonic();
  }

  get uptime(): Seconds {
    return this.context.clock.monotonic() - this.started;
  }

  /** Whether a claim on a pool could now be won without reaching every domain that might hold its addresses. */
  get isBlind(): boolean {
    const { settings } = this.context;
    return (
      (settings.winBy !== 'confirmation' && unreachableAtTop(this.context).length > 0) || this.missesChildren
    );
  }

  /**
   * Whether a node that has just started should hold back its first claim, because its sessions are about to come up
   * and would show which space is taken.
   */
  isConnecting(review?: Review): boolean {
    const left = CONNECTING - this.uptime;
    if (!asksToConfirm(this.context.settings) || left <= 0 || !this.isBlind) return false;
    review?.elapsed(left);
    return true;
  }

  /**
   * Whether this is the only top-level domain, has started without state, and lacks a session with a peer. Only its
   * children can then tell it what it held before it lost its disk.
   */
  private get missesChildren(): boolean {
    const { settings, flooding } = this.context;
    if (!this.isNew || !asksToConfirm(settings) || this.uptime > settings.timers.waitingPeriod) return false;
    return (
      settings.peers.every(({ localRole }) => localRole === Role.PARENT || localRole === Role.INTERNAL) &&
      flooding.sessions.size < settings.peers.length
    );
  }

  established(session: Session): void {
    this.since.set(session, this.context.clock.monotonic());
  }

  /**
   * Whether this node can know if its domain has children (§12.2). A node with no child of its own learns that only
   * from an internal peer, and stops waiting after a waiting period. If it may be a copy of another running node
   * (`mayBeCopy`), it goes on waiting, since the internal peers may be connected to the original instead.
   */
  hasHeardDomain(review: Review, mayBeCopy: boolean): boolean {
    const { settings, flooding, clock } = this.context;
    this.heardDomain ||=
      !hasInternalPeer(settings) ||
      flooding.internal.sessions.some((session) =>
        review.elapsed(
          2 * settlingTime(settings.timers) - clock.monotonic() + (this.since.get(session) ?? 0),
        ),
      ) ||
      (!mayBeCopy && review.elapsed(settings.timers.waitingPeriod - this.uptime));
    return this.heardDomain;
  }

  /**
   * Whether this node has heard every peer that sends claims in `space`, or has heard some and waited for the others.
   */
  hasHeard(space: AddressSpace, review: Review): boolean {
    const { settings, flooding, spaces, clock } = this.context;
    const isDown = space === spaces.children;
    const audiences = isDown ? [flooding.children] : [flooding.parentsIn(space), flooding.siblingsIn(space)];
    const settled = [...audiences, flooding.internal]
      .flatMap((audience) => audience?.sessions ?? [])
      .filter((session) => {
        const age = clock.monotonic() - (this.since.get(session) ?? 0);
        return review.elapsed(2 * settlingTime(settings.timers) - age);
      });
    const heard = new Set(settled.map((session) => session.peer.address));
    const expected = settings.peers.filter((peer) => speaksIn(peer, space, isDown));
    if (expected.every((peer) => heard.has(peer.address))) return true;
    return heard.size > 0 && review.elapsed(patience(settings.timers) - this.uptime);
  }
}

function speaksIn(peer: PeerSettings, space: AddressSpace, isDown: boolean): boolean {
  if (peer.localRole === Role.INTERNAL) return true;
  if (peer.localRole === Role.PARENT || isDown) return peer.localRole === Role.PARENT && isDown;
  // A parent relays the claims of all of its children, so a sibling must be heard only at the top level.
  return peer.localRole === Role.CHILD ? peer.domain === space.parent : space.parent === TLD_ID;
}

/** Returns the configured peers that send claims on the pools, and with which this node has no session. */
export function unreachableAtTop({ settings, flooding }: Context): PeerSettings[] {
  const up = new Set([...flooding.sessions].map(({ peer }) => peer.address));
  return settings.peers.filter((peer) => isAtTop(peer) && !up.has(peer.address));
}

export function isAtTop({ localRole, parents }: PeerSettings): boolean {
  return (
    localRole === Role.INTERNAL ||
    (localRole === Role.SIBLING && (parents.length === 0 || parents.includes(TLD_ID)))
  );
}
