import type { Seconds, Timer } from '../../time/clock.js';
import { Role } from '../wire/claim.js';
import type { SessionContext } from './context.js';
import { Peer, type PeerObserver } from './peer.js';
import type { PeerStatus } from './session.js';
import type { Link, LinkHandler } from './transport.js';

/** The longest that a silent parent or internal peer holds up the dialling of the others. */
const BOOT_WAIT: Seconds = 3;

/** All sessions of a node. */
export class Peers {
  private readonly peers = new Map<string, Peer>();
  /** The parents and internal peers whose first dial is still under way. */
  private readonly awaited = new Set<Peer>();
  private readonly bootTimer: Timer;
  private readonly parentsTimer: Timer;

  constructor(private readonly context: SessionContext) {
    this.bootTimer = context.clock.timer(() => this.dialTheRest());
    this.parentsTimer = context.clock.timer(() => this.refreshSiblings());
    const observer: PeerObserver = {
      changed: (peer) => this.changed(peer),
      claimsRead: ({ settings }) => {
        // Their claims are how a node with no parent of its own learns the domain's.
        if (settings.localRole === Role.INTERNAL) this.refreshSiblings();
      },
    };
    for (const settings of context.settings.peers) {
      this.peers.set(settings.address, new Peer(context, settings, observer));
    }
  }

  /** Dials parents and internal peers before siblings and children (§12.1), but listens to all. */
  start(): void {
    const all = [...this.peers.values()];
    const first = all.filter(
      ({ settings: { localRole, passive } }) =>
        !passive && (localRole === Role.CHILD || localRole === Role.INTERNAL),
    );
    for (const peer of first) {
      peer.start();
      this.awaited.add(peer);
    }
    const wait = first.length > 0 ? 'parents and internal peers are dialled first' : undefined;
    for (const peer of all) if (!this.awaited.has(peer)) peer.start(wait);
    if (wait) this.bootTimer.start(Math.min(BOOT_WAIT, this.context.settings.timers.connectRetry));
    this.refreshSiblings();
  }

  /** Sends Cease on every connection, and leaves no timer running. */
  stop(reason = 'this node is stopping'): void {
    this.awaited.clear();
    for (const peer of this.peers.values()) peer.stop(reason);
    this.bootTimer.stop();
    this.parentsTimer.stop();
  }

  /** `address` is canonical. Undefined tells the host to close the connection without a byte. */
  accept(address: string, link: Link): LinkHandler | undefined {
    return this.peers.get(address)?.accept(link);
  }

  status(): PeerStatus[] {
    return [...this.peers.values()].map((peer) => peer.status());
  }

  private changed(peer: Peer): void {
    const { state } = peer.log;
    if (state === 'connect' || state === 'opensent' || state === 'openconfirm') return;
    if (this.awaited.delete(peer) && this.awaited.size === 0) this.bootTimer.start(0);
  }

  private dialTheRest(): void {
    this.awaited.clear();
    for (const peer of this.peers.values()) peer.beginDialling();
  }

  private refreshSiblings(): void {
    const siblings = [...this.peers.values()].filter(({ settings }) => settings.localRole === Role.SIBLING);
    for (const peer of siblings) peer.refresh();
    if (siblings.length > 0 && this.context.parents().length === 0) {
      this.parentsTimer.start(this.context.settings.timers.connectRetry);
    }
  }
}
