import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { Context } from '../claims/context.js';
import type { Session } from '../session/session.js';
import { asksToConfirm, type PeerSettings, patience, settlingTime, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import type { Review } from './review.js';

const CONNECTING: Seconds = 3;

/** §12.1: whether a node that has just started has had the chance to hear what it missed. */
export class Bootup {
  private readonly started: Seconds;
  /** It started with no state, so what looks like a new domain may be an old one with children. */
  isNew = false;
  private heardDomain = false;
  private readonly since = new WeakMap<Session, Seconds>();

  constructor(private readonly context: Context) {
    this.started = context.clock.monotonic();
  }

  get uptime(): Seconds {
    return this.context.clock.monotonic() - this.started;
  }

  /** Whether a claim on a pool may be won though some who could hold its addresses have not heard it. */
  get isBlind(): boolean {
    const { settings } = this.context;
    return (
      (settings.winBy !== 'confirmation' && unreachableAtTop(this.context).length > 0) || this.missesChildren
    );
  }

  /** A claim that goes out at once would be placed blindly, though the sessions are only a moment away. */
  isConnecting(review?: Review): boolean {
    const left = CONNECTING - this.uptime;
    if (!asksToConfirm(this.context.settings) || left <= 0 || !this.isBlind) return false;
    review?.elapsed(left);
    return true;
  }

  /** Only its children can remind the one top-level domain of what it held before it lost its disk. */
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

  /** Only an internal peer can tell a node without children that its domain has some (§12.2). None will tell a copy. */
  hasHeardDomain(review: Review, mayBeCopy: boolean): boolean {
    const { settings, flooding, clock } = this.context;
    this.heardDomain ||=
      !settings.peers.some((peer) => peer.localRole === Role.INTERNAL) ||
      flooding.internal.sessions.some((session) =>
        review.elapsed(
          2 * settlingTime(settings.timers) - clock.monotonic() + (this.since.get(session) ?? 0),
        ),
      ) ||
      (!mayBeCopy && review.elapsed(settings.timers.waitingPeriod - this.uptime));
    return this.heardDomain;
  }

  /** It has heard all who speak in `space`, or some of them while the others had time to answer. */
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
  // A parent relays all of its children, so siblings are needed only at the top.
  return peer.localRole === Role.CHILD ? peer.domain === space.parent : space.parent === TLD_ID;
}

/** The peers that speak for the pools, and with which there is no session. */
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
