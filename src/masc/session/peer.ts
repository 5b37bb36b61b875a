import type { Identifier } from '../../address/identifier.js';
import { backOffDelay } from '../../time/back-off.js';
import type { Seconds, Timer } from '../../time/clock.js';
import { DAY } from '../../time/duration.js';
import { TokenBucket } from '../../time/rate-limit.js';
import { asksToConfirm, type PeerSettings } from '../settings.js';
import { Role } from '../wire/claim.js';
import { Connection, type ConnectionOwner } from './connection.js';
import type { SessionContext } from './context.js';
import { commonParents, newcomerStays, ownParent } from './negotiation.js';
import { PeerLog } from './peer-log.js';
import { type PeerStatus, SESSION_STATES, type SessionState } from './session.js';
import type { Link, LinkHandler } from './transport.js';

const MAX_BACK_OFF: Seconds = DAY;
/**
 * This many of a peer's incoming connections may wait for their OPEN, besides one for each session that the peer should
 * have.
 */
const SPARE_CONNECTIONS = 3;
/**
 * Each new session costs a walk of the whole cache (§11.8), so their rate is limited. A peer may open SESSION_BURST
 * sessions at once, and then SESSIONS_PER_RETRY in each ConnectRetry interval.
 */
const SESSION_BURST = 10;
const SESSIONS_PER_RETRY = 4;
const FIRST_RETRY: Seconds = 0.5;
const RECONNECTS_TOO_OFTEN = 'it reconnects too often';
/**
 * A connection that is lost within this time after a connection collision is taken to be lost through that collision.
 */
const COLLISION_WINDOW: Seconds = 5;
const COLLISION = 'connection collision';

/**
 * A peering is one session that should exist. A sibling has one for each common parent (§4.4), and any other peer has
 * one.
 */
interface Peering {
  /** The common parent that the session is about. It is undefined unless the peer is a sibling. */
  readonly parent: Identifier | undefined;
  /** This is the ConnectRetry timer, except that while the peering is `idle` it times the back-off. */
  readonly timer: Timer;
  readonly sessions: TokenBucket;
  idle: boolean;
  failures: number;
  /** The number of dials since the last session that lasted. The wait before the next dial grows with it. */
  dials: number;
  collidedAt: Seconds;
}

export interface PeerObserver {
  changed(peer: Peer): void;
  claimsRead(peer: Peer): void;
}

/** A Peer manages one configured peer: when to dial it, when to refuse it, and which of its connections to keep. */
export class Peer implements ConnectionOwner {
  readonly log: PeerLog;
  private readonly peerings: Peering[] = [];
  /**
   * This map gives the Peering (the intended session) that each connection is for. A sibling's incoming connection has
   * none until its OPEN names a parent.
   */
  private readonly connections = new Map<Connection, Peering | undefined>();
  /** Whether the operator has disabled the peer. */
  disabled = false;
  private running = false;
  private dialling = false;

  constructor(
    private readonly context: SessionContext,
    public settings: PeerSettings,
    private readonly observer: PeerObserver,
  ) {
    this.log = new PeerLog(context, settings);
  }

  /**
   * Handles the Start event (§10.1). Given a reason to `wait`, the node only listens for this peer until
   * `beginDialling`.
   */
  start(wait?: string): void {
    if (this.disabled) return;
    this.running = true;
    this.dialling = wait === undefined && !this.settings.passive;
    this.refresh();
    if (this.settings.passive) this.advanced('waiting for the peer to connect');
    else this.advanced(wait ?? "waiting to learn the domain's parents");
  }

  beginDialling(): void {
    if (!this.running || this.dialling || this.settings.passive) return;
    this.dialling = true;
    for (const peering of this.peerings) if (!peering.idle) this.retry(peering, 'started');
  }

  stop(reason: string): void {
    this.running = this.dialling = false;
    for (const peering of this.peerings.splice(0)) peering.timer.stop();
    for (const connection of this.connections.keys()) connection.handle({ kind: 'Stop', reason });
    this.advanced(reason);
  }

  /**
   * Applies new settings to the peer and its open connections. The caller first stops the peer if they need a restart.
   */
  adopt(settings: PeerSettings): void {
    const wasPassive = this.settings.passive;
    this.settings = this.log.peer = settings;
    for (const connection of this.connections.keys()) connection.peer = settings;
    if (settings.passive) this.dialling = false;
    else if (wasPassive) this.beginDialling();
  }

  /** Whether this node still keeps up a session with this sibling for a parent that the two no longer share. */
  get isStale(): boolean {
    const parents = this.sibling ? commonParents(this.context, this.settings) : [];
    return this.peerings.some(({ parent }) => parent !== undefined && !parents.includes(parent));
  }

  /** Adds a Peering for each session that should exist and has none, as when the domain has learnt of a new parent. */
  refresh(): void {
    if (!this.running) return;
    for (const parent of this.sibling ? commonParents(this.context, this.settings) : [undefined]) {
      if (this.peerings.some((peering) => peering.parent === parent)) continue;
      const { clock, settings } = this.context;
      const timer = clock.timer(() =>
        this.retry(peering, peering.idle ? 'the back-off ended' : 'ConnectRetry timer expired'),
      );
      const sessions = new TokenBucket(
        clock,
        SESSION_BURST,
        settings.timers.connectRetry / SESSIONS_PER_RETRY,
      );
      const peering: Peering = {
        parent,
        timer,
        sessions,
        idle: false,
        failures: 0,
        dials: 0,
        collidedAt: -Infinity,
      };
      this.peerings.push(peering);
      if (this.dialling) this.retry(peering, 'started');
    }
  }

  accept(link: Link): LinkHandler | undefined {
    this.refresh();
    if (this.isIdle) return undefined;
    const waiting = [...this.connections.keys()].filter((other) => !other.dialled && !other.confirmed);
    const only = this.peerings.length === 1 ? this.peerings[0] : undefined;
    const connection = new Connection(this.context, this, only && this.parentFor(only), link);
    this.connections.set(connection, this.sibling ? undefined : only);
    connection.connected();
    // The oldest waiting connection is closed, so that silent connections cannot lock the real peer out.
    if (waiting.length >= this.peerings.length + SPARE_CONNECTIONS) {
      waiting[0]?.handle({ kind: 'Stop', reason: 'too many connections' });
    }
    return connection;
  }

  admit(newcomer: Connection): string | undefined {
    this.refresh();
    const peering = this.peerings.find(({ parent }) => parent === undefined || parent === newcomer.parent);
    if (!peering || peering.idle) return 'backing off after an error';
    this.connections.set(newcomer, peering);
    const others = this.connectionsOf(peering).filter((other) => other !== newcomer);
    for (const other of others) if (other.state === 'connect') other.close(COLLISION, false);
    const rival = others.find((other) => other.confirmed);
    if (!rival) {
      if (newcomer.dialled || peering.sessions.take()) return undefined;
      newcomer.dismiss(RECONNECTS_TOO_OFTEN);
      return RECONNECTS_TOO_OFTEN;
    }

    peering.collidedAt = this.context.clock.monotonic();
    if (rival.state === 'established') {
      // The peer may have restarted unnoticed. Without a hold timer, only a write can show that the old session is
      // dead.
      if (rival.holdTime === 0) rival.sendKeepAlive();
      return COLLISION;
    }
    const higher = this.context.settings.node > newcomer.remoteNode;
    if (!newcomerStays(higher, newcomer.dialled, rival.dialled)) return COLLISION;
    rival.handle({ kind: 'Stop', reason: COLLISION });
    return undefined;
  }

  advanced(reason: string): void {
    let state: SessionState | undefined;
    for (const connection of this.connections.keys()) {
      if (!state || SESSION_STATES.indexOf(connection.state) > SESSION_STATES.indexOf(state)) {
        state = connection.state;
      }
    }
    this.log.enter(state ?? (this.isIdle ? 'idle' : 'active'), reason);
    this.observer.changed(this);
  }

  ended(connection: Connection, reason: string, error: boolean): void {
    if (!this.connections.has(connection)) return;
    const own = this.connections.get(connection);
    this.connections.delete(connection);
    if (this.running) {
      const lasted = this.context.clock.monotonic() - connection.establishedAt;
      if (own && lasted >= this.context.settings.timers.idleHold) own.failures = own.dials = 0;
      for (const peering of own ? [own] : this.peerings) {
        const others = this.connectionsOf(peering);
        if (peering.idle || others.some((other) => other.confirmed)) continue;
        if (error) this.backOff(peering);
        else if (own && !this.isConnected(peering)) this.scheduleRetry(peering);
      }
    }
    this.advanced(reason);
  }

  claimsRead(): void {
    this.observer.claimsRead(this);
  }

  status(): PeerStatus {
    const { state, since, reason, lastError, sent, received } = this.log;
    const waiting = this.peerings.filter((peering) => !this.isConnected(peering));
    const retryIn = Math.min(...waiting.map((peering) => peering.timer.remaining));
    return {
      settings: this.settings,
      state,
      since,
      reason,
      disabled: this.disabled,
      traced: this.log.trace !== undefined,
      lastError,
      retryIn: retryIn < Infinity ? retryIn : undefined,
      sessions: [...this.connections.keys()]
        .filter((connection) => connection.state === 'established')
        .map(({ remoteNode, parent, holdTime }) => ({ remoteNode, parent, holdTime })),
      sent: { ...sent },
      received: { ...received },
    };
  }

  private get sibling(): boolean {
    return this.settings.localRole === Role.SIBLING;
  }

  /** Whether the peer is in the Idle state of §10.1, in which its connections are refused. */
  private get isIdle(): boolean {
    return !this.running || (this.peerings.length > 0 && this.peerings.every((peering) => peering.idle));
  }

  private connectionsOf(peering: Peering): Connection[] {
    return [...this.connections.keys()].filter((connection) => this.connections.get(connection) === peering);
  }

  private isConnected(peering: Peering): boolean {
    return this.connectionsOf(peering).some((connection) => connection.state !== 'connect');
  }

  private parentFor(peering: Peering): Identifier {
    return peering.parent ?? ownParent(this.context, this.settings);
  }

  /** Closes a peering's connections without the retry or back-off that their end would otherwise start. */
  private abandon(peering: Peering, reason: string): void {
    for (const connection of this.connectionsOf(peering)) {
      this.connections.delete(connection);
      connection.handle({ kind: 'Stop', reason });
    }
  }

  private retry(peering: Peering, reason: string): void {
    peering.idle = false;
    if (this.dialling && !this.isConnected(peering)) {
      if (this.connectionsOf(peering).length > 0) this.log.error('no answer to the connection attempt');
      this.abandon(peering, reason);
      this.connections.set(new Connection(this.context, this, this.parentFor(peering)), peering);
      peering.timer.start(this.context.settings.timers.connectRetry);
    }
    this.advanced(reason);
  }

  private scheduleRetry(peering: Peering): void {
    if (!this.dialling) return;
    const { clock, random, settings } = this.context;
    // If one side reached Established a moment before the other, §8.8 makes each side close a different connection, and
    // none is left. So after a collision the node dials again soon, after a random delay.
    const collided = clock.monotonic() - peering.collidedAt < COLLISION_WINDOW;
    peering.collidedAt = -Infinity;
    // With confirmation, a claim is won as soon as the peers answer. Redials then start fast and slow down to
    // ConnectRetry, so that nodes that start together do not wait long for each other.
    const longest = settings.timers.connectRetry;
    const connectRetry = asksToConfirm(settings)
      ? backOffDelay({ first: FIRST_RETRY, longest, factor: 1.5 }, peering.dials++)
      : longest;
    peering.timer.start(collided ? Math.min(1, connectRetry) * random() : connectRetry * (1 - random() / 4));
  }

  /**
   * Neither dials nor accepts this session for a while after an error. The wait doubles with each error in a row
   * (§10.1).
   */
  private backOff(peering: Peering): void {
    peering.idle = true;
    const first = this.context.settings.timers.idleHold;
    peering.timer.start(backOffDelay({ first, longest: MAX_BACK_OFF }, peering.failures));
    peering.failures = Math.min(peering.failures + 1, 64);
    this.abandon(peering, 'backing off after an error');
  }
}
