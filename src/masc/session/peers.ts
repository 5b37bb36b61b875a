import type { Seconds, Timer } from '../../time/clock.js';
import type { NodeSettings } from '../settings.js';
import { Role } from '../wire/claim.js';
import { needsRestart } from './changes.js';
import type { SessionContext } from './context.js';
import { Peer, type PeerObserver } from './peer.js';
import type { PeerAction, PeerStatus } from './session.js';
import type { Link, LinkHandler } from './transport.js';

/** At start-up, a silent parent or internal peer delays the dialling of the other peers by at most this time. */
const BOOT_WAIT: Seconds = 3;

/** Peers starts, stops and reconfigures all of a node's configured peers. */
export class Peers {
  private readonly peers = new Map<string, Peer>();
  /** The parents and internal peers whose first dial is still under way. */
  private readonly awaited = new Set<Peer>();
  private readonly observer: PeerObserver;
  private readonly bootTimer: Timer;
  private readonly parentsTimer: Timer;

  constructor(private readonly context: SessionContext) {
    this.bootTimer = context.clock.timer(() => this.dialTheRest());
    this.parentsTimer = context.clock.timer(() => this.refreshSiblings());
    this.observer = {
      changed: (peer) => this.changed(peer),
      claimsRead: ({ settings }) => {
        // A node with no session to a parent learns the domain's parents from the claims of its internal peers.
        if (settings.localRole === Role.INTERNAL) this.refreshSiblings();
      },
    };
    for (const settings of context.settings.peers) {
      this.peers.set(settings.address, new Peer(context, settings, this.observer));
    }
  }

  /** Starts listening for all peers, but dials parents and internal peers before siblings and children (§12.1). */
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

  /**
   * Accepts a connection from an IP address in canonical form. If the result is undefined, the host must close the
   * connection without sending anything.
   */
  accept(address: string, link: Link): LinkHandler | undefined {
    return this.peers.get(address)?.accept(link);
  }

  /**
   * Applies new settings, and restarts only the sessions that need it and those with the addresses in `restarts`.
   * Returns the addresses of the peers that were restarted.
   */
  reconfigure(settings: NodeSettings, restarts: readonly string[]): string[] {
    const changesLevel = (settings.pools.length === 0) !== (this.context.settings.pools.length === 0);
    const old = new Map(this.peers);
    const starting: Peer[] = [];
    const restarted: string[] = [];
    this.context.settings = settings;
    this.peers.clear();
    for (const next of settings.peers) {
      const known = old.get(next.address);
      const peer = known ?? new Peer(this.context, next, this.observer);
      const isOutdated =
        needsRestart(peer.settings, next) ||
        restarts.includes(next.address) ||
        peer.isStale ||
        // Internal peers' OPENs must agree on whether the domain is top-level (§8.2), so a change needs new OPENs.
        (changesLevel && next.localRole === Role.INTERNAL);
      if (known && isOutdated && !peer.disabled) {
        peer.stop('its settings changed');
        restarted.push(next.address);
      }
      if (!known || isOutdated) starting.push(peer);
      peer.adopt(next);
      old.delete(next.address);
      this.peers.set(next.address, peer);
    }
    for (const peer of old.values()) peer.stop('it was removed from the config');
    for (const peer of starting) peer.start();
    this.refreshSiblings();
    return restarted;
  }

  steer(address: string, action: PeerAction): void {
    const peer = this.peers.get(address);
    if (!peer) return;
    if (action === 'trace' || action === 'untrace') peer.log.setTracing(action === 'trace');
    else if (action !== 'enable' || peer.disabled) {
      if (action !== 'reset') peer.disabled = action === 'disable';
      if (action !== 'enable') peer.stop(`${peer.disabled ? 'disabled' : 'reset'} by the operator`);
      peer.start();
    }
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
