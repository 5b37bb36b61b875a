// In MASC, all nodes with one domain ID share that domain's space. So a node whose config is a copy takes the
// original's prefixes for its own, just as a node that lost its disk takes back its own. The two cases differ only in
// whether the other node is alive. Each node therefore sends a roll call to the rest of its domain, and its peers pass
// that on.
//
// - A member is another node of the local domain whose last roll call has not yet expired.
// - A rival is a member that could lease the same addresses as this node.
// - A node gives way to a rival by granting no new leases.

import { formatDomain, formatNode } from '../../address/text.js';
import { BoundedMap } from '../../time/bounded-map.js';
import type { Seconds, Timer } from '../../time/clock.js';
import { TokenBucket } from '../../time/rate-limit.js';
import type { Context } from '../claims/context.js';
import type { Session } from '../session/session.js';
import { patience, settlingTime, TLD_ID } from '../settings.js';
import { Rival } from '../storage.js';
import type { Obstacle, Problem } from '../views.js';
import { type Claim, Role } from '../wire/claim.js';
import { encodeExtension, type LeaseServer, MAX_PENDING, type RollCall, tagOf } from '../wire/extension.js';

/**
 * These limits bound what is remembered of roll calls: the last sequence number of MAX_CALLERS senders, and the whole
 * last call of MAX_MEMBERS nodes of the local domain.
 */
const MAX_CALLERS = 10_000;
const MAX_MEMBERS = 256;
const CALLS_AT_ONCE = 10_000;

interface Member extends RollCall {
  /** The time at which the member's last roll call expires, on the monotonic clock. */
  readonly until: Seconds;
}

/** A caller supplies what the local node says about itself in its roll calls. */
export interface Caller {
  server(): LeaseServer | undefined;
  /** Returns this node's claims that arbiters must go on reserving addresses for, oldest first. */
  pending(): Claim[];
}

/** Finds the other nodes of the local domain, and works out whether they could lease the same addresses as this one. */
export class RollCalls {
  /** The last sequence number from each instance (one run of a node), by which a repeated roll call is recognized. */
  private readonly lastHeard = new BoundedMap<number, number>(MAX_CALLERS, 'drop-oldest');
  /**
   * The domain's other live nodes, keyed by node ID. Those that share this node's ID are keyed by their random
   * `instance` number instead.
   */
  private readonly members = new Map<string, Member>();
  private readonly timer: Timer;
  private readonly relays: TokenBucket;
  private sequence = 0;
  private told = '';
  /**
   * Whether this node learnt its prefixes from its peers, and so may be a copy. If neither has leases yet, such a node
   * leaves the leasing to a node that claimed the prefixes itself.
   */
  private isUnsure = false;
  /**
   * Whether, before its restart, this node had stopped granting leases because another node could lease the same
   * addresses. It then waits longer for that node, whose silence does not show that its leases have ended.
   */
  private awaitsRival = false;
  /**
   * Until this time on the monotonic clock, this node grants no new leases, because another node that leases the same
   * addresses may still answer its roll call.
   */
  private unsureUntil: Seconds = -Infinity;
  /**
   * The monotonic time of this run's first session with a peer that is not a child. If a claim with this node's ID was
   * made after that time, but not by this node, then a copy of this node is running.
   */
  private startedAt: Seconds = Infinity;
  private copySeenUntil: Seconds = -Infinity;

  constructor(
    private readonly context: Context,
    private readonly instance: number,
    private readonly self: Caller,
    onCall: () => void,
  ) {
    this.timer = context.clock.timer(() => {
      this.call();
      onCall();
    });
    this.relays = new TokenBucket(context.clock, CALLS_AT_ONCE, 0.01);
  }

  /** Starts from what the node had saved about a rival: another node that could lease the same addresses. */
  start(rival: Rival): void {
    const { settings, clock } = this.context;
    this.awaitsRival = rival === Rival.KNOWN;
    this.isUnsure = rival !== Rival.NONE;
    if (rival !== Rival.NONE && settings.peers.length > 0)
      this.unsureUntil = clock.monotonic() + settings.timers.waitingPeriod;
  }

  stop(): void {
    this.timer.stop();
  }

  established({ peer }: Session): void {
    const { clock, settings } = this.context;
    if (peer.localRole === Role.PARENT) return;
    if (this.startedAt === Infinity) this.startedAt = clock.monotonic();
    if (!this.awaitsRival)
      this.unsureUntil = Math.min(this.unsureUntil, clock.monotonic() + patience(settings.timers));
    this.callSoon();
  }

  /** Handles a claim of the local domain that this node did not make, and that no internal peer can have made. */
  stray(claim: Claim): void {
    const { clock, settings } = this.context;
    const { clockSkew, waitingPeriod, renewInterval } = settings.timers;
    const now = clock.monotonic();
    const age = clock.wall() - claim.timestamp;
    // A claim of the local domain that this node did not make can reveal a copied node, even where the peers in between
    // pass on no roll calls.
    this.isUnsure ||= this.startedAt + patience(settings.timers) > now;
    const isNamed = this.alive.some(({ node }) => node === settings.node);
    if (claim.node === settings.node && !isNamed && now - age > this.startedAt + clockSkew + 2)
      this.copySeenUntil = now + waitingPeriod + renewInterval;
    if (!this.self.server()?.hasLeases)
      this.unsureUntil = Math.max(this.unsureUntil, now + patience(settings.timers));
    this.callSoon();
  }

  /** Schedules a roll call if this node's lease settings or flags have changed since its last one. */
  update(): void {
    if (this.told !== '' && this.told !== this.summary) this.callSoon();
  }

  /** Records a roll call and passes it on. Returns false if the call was known already, or exceeded the rate limit. */
  receive(from: Session, call: RollCall): boolean {
    const { settings, clock } = this.context;
    if (call.instance === this.instance || call.sequence <= (this.lastHeard.get(call.instance) ?? 0))
      return false;
    if (!this.relays.take()) return false;
    const isNew = !this.lastHeard.has(call.instance);
    this.lastHeard.set(call.instance, call.sequence);
    this.pass(call, from);
    if (call.domain !== settings.domain) return true;

    const hasSameNodeId = call.node === settings.node;
    const key = hasSameNodeId ? `instance ${call.instance}` : String(call.node);
    const isKnown = this.alive.some(({ instance }) => instance === call.instance);
    // A roll call with this node's ID may be left over from before this node's restart. It proves that a copy is
    // running only if it answers a call that this node has sent since.
    if (
      (!hasSameNodeId || isKnown || call.answers === this.instance) &&
      (isKnown || this.members.size < MAX_MEMBERS)
    )
      this.members.set(key, { ...call, until: clock.monotonic() + call.holdtime });
    if (this.members.has(key) && this.awaitsRival) [this.awaitsRival, this.unsureUntil] = [false, -Infinity];
    if (hasSameNodeId && (call.answers === 0 || (call.answers === this.instance && !isKnown)))
      this.call(call.instance);
    else if (isNew || !isKnown) this.callSoon();
    return true;
  }

  /**
   * What to save about a rival (another node that could lease the same addresses), so that after a restart this node
   * again waits for an answer before it grants new leases.
   */
  get rival(): Rival {
    if (!this.obstacle) return Rival.NONE;
    const isKnown = (this.hasRival || this.awaitsRival) && !this.self.server()?.hasLeases;
    return isKnown ? Rival.KNOWN : Rival.POSSIBLE;
  }

  /** Whether the domain has another node that could lease the same addresses as this one. */
  get hasRival(): boolean {
    return this.problems().length > 0;
  }

  get obstacle(): Obstacle | undefined {
    const mine = this.self.server();
    if (!mine) return this.isWaiting ? WAITING : undefined;
    for (const member of this.alive) {
      const conflict = this.conflictWith(member);
      if (!conflict || (mine.database !== 0 && mine.database === member.server?.database)) continue;
      // This node stops granting new leases if the other node has leases. If neither has any, the one that is more
      // likely a copy stops, or else the one with the higher `instance` number.
      const order = Number(this.isUnsure) - Number(member.isUnsure) || this.instance - member.instance;
      if (member.server?.hasLeases || (member.server && !mine.hasLeases && order > 0))
        return { stops: 'new', text: conflict.text };
    }
    if (this.hasSeenCopy && !mine.hasLeases) return { stops: 'new', text: this.copy().text };
    return this.isWaiting ? WAITING : undefined;
  }

  problems(): Problem[] {
    const problems = this.alive.flatMap((member) => this.conflictWith(member) ?? []);
    return this.hasSeenCopy ? [...problems, this.copy()] : problems;
  }

  /** The number of seconds until the next timeout that may change the problems or the obstacle. */
  get nextChange(): Seconds {
    const now = this.context.clock.monotonic();
    const times = [this.unsureUntil, this.copySeenUntil, ...this.alive.map(({ until }) => until)];
    return Math.min(...times.filter((time) => time > now)) - now;
  }

  private get isWaiting(): boolean {
    return this.context.clock.monotonic() < this.unsureUntil;
  }

  private get hasSeenCopy(): boolean {
    return this.context.clock.monotonic() < this.copySeenUntil;
  }

  private get alive(): Member[] {
    const now = this.context.clock.monotonic();
    for (const [key, { until }] of this.members) if (until <= now) this.members.delete(key);
    return [...this.members.values()];
  }

  private copy(): Problem {
    const { domain, node } = this.context.settings;
    const text = `Another running node has this node's identity (domain ${formatDomain(domain)}, node ${formatNode(node)}), so both would lease the same addresses. Give the copy a domain and a node of its own, and a new state-dir.`;
    return { kind: 'duplicate-identity', text };
  }

  private conflictWith({ node, server: theirs }: Member): Problem | undefined {
    const { settings, spaces } = this.context;
    if (node === settings.node) return this.copy();
    const ours = this.self.server();
    if (!ours || !theirs) return undefined;
    const both = `Node ${formatNode(node)} of this domain and this node could lease the same addresses`;
    if (ours.database !== theirs.database)
      return {
        kind: 'database',
        text: `${both}: they do not use the same database. Give both the same leases.database.`,
      };
    if (ours.database !== 0) return undefined;
    if (ours.shares !== theirs.shares)
      return { kind: 'shares', text: `${both}: their leases.shares differ. Give both the same list.` };
    // While the domain has no space from MASC, the two nodes may each lease from `leases.ranges` of their own.
    if (ours.shares !== 0 || spaces.children.managed.size === 0) return undefined;
    const text = `${both}. If one config is a copy, give it a domain of its own. Otherwise give both the same leases.shares or leases.database.`;
    return { kind: 'duplicate-identity', text };
  }

  private get summary(): string {
    return JSON.stringify([this.self.server(), this.isUnsure]);
  }

  callSoon(delay: Seconds = settlingTime(this.context.settings.timers) / 2): void {
    if (delay < this.timer.remaining) this.timer.start(delay);
  }

  private call(answers = 0): void {
    const { domain, node, pools, timers } = this.context.settings;
    const server = this.self.server();
    // A node that has no leases, and grants none because of a rival, is harmless. It sends frequent roll calls with a
    // short holdtime, so that the others forget it soon after it is shut down.
    const isHarmless = this.rival === Rival.KNOWN;
    const interval = Math.max(1, timers.waitingPeriod / (isHarmless ? 48 : 2));
    const pending = this.self.pending();
    this.told = this.summary;
    this.pass({
      kind: 'roll-call',
      instance: this.instance,
      sequence: ++this.sequence,
      answers,
      holdtime: Math.ceil(3.5 * interval),
      domain,
      node,
      isTopLevel: pools.length > 0,
      isUnsure: this.isUnsure,
      server,
      time: pending[MAX_PENDING]?.timestamp ?? this.context.clock.wall(),
      pending: pending.slice(0, MAX_PENDING).map(tagOf),
    });
    if (interval < this.timer.remaining) this.timer.start(interval);
  }

  /**
   * Sends a roll call along the paths that the claims of the caller's domain take. A child of this node gets only the
   * roll calls that come from the child's own domain.
   */
  private pass(call: RollCall, from?: Session): void {
    const { flooding, settings } = this.context;
    let bytes: Buffer | undefined;
    for (const session of flooding.sessions) {
      const { localRole, domain } = session.peer;
      const isOnTheWay =
        domain === call.domain ||
        localRole === Role.INTERNAL ||
        (call.domain === settings.domain && localRole !== Role.PARENT) ||
        (call.isTopLevel && localRole === Role.SIBLING && session.parent === TLD_ID);
      if (!isOnTheWay || session === from || !session.isExtended) continue;
      bytes ??= encodeExtension(call);
      session.send(bytes);
    }
  }
}

const WAITING: Obstacle = {
  stops: 'new',
  text: 'This node has its prefixes from its peers, and is checking that no other node leases from them.',
};
