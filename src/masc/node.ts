import type { Address } from '../address/address.js';
import type { Identifier } from '../address/identifier.js';
import { type Prefix, prefixAt } from '../address/prefix.js';
import { touches } from '../address/prefix-set.js';
import type { Seconds, Timer } from '../time/clock.js';
import { Agreement } from './agreement/agreement.js';
import type { Caller } from './agreement/roll-calls.js';
import { Allocator } from './allocator.js';
import { CheckedClock } from './checked-clock.js';
import { AddressSpaces } from './claims/address-spaces.js';
import { catchUp, signOfChildren } from './claims/catch-up.js';
import { ChildClaims } from './claims/child-claims.js';
import { ClashLimit } from './claims/clash-limit.js';
import { isPending } from './claims/compare.js';
import { ConfirmedClaims } from './claims/confirmed.js';
import type { Context } from './claims/context.js';
import { Flooding } from './claims/flooding.js';
import { HeardLog } from './claims/heard-log.js';
import { holdersOf, liveClaims } from './claims/inspect.js';
import { refile } from './claims/refile.js';
import { SetAside } from './claims/set-aside.js';
import { Updates } from './claims/updates.js';
import { Commands } from './commands.js';
import { Confirmations } from './confirmation/confirmations.js';
import type { NodeEvent } from './events.js';
import { dropFutureClaims } from './holding/future-claims.js';
import { Holdings } from './holding/holdings.js';
import type { Host } from './host.js';
import type { Usage } from './planning/usage.js';
import { Peers } from './session/peers.js';
import type { PeerAction, PeerStatus, SessionListener } from './session/session.js';
import type { Link, LinkHandler } from './session/transport.js';
import { type Demand, isConfiguredParent, type NodeSettings, TLD_ID } from './settings.js';
import { type ClockMark, Rival, type Snapshot } from './storage.js';
import type { AddressSets, Clash, Holder, NodeStatus, Obstacle, Problem } from './views.js';
import { type Claim, Role } from './wire/claim.js';
import { UpdateError } from './wire/errors.js';
import { Standing } from './wire/extension.js';

/** A MASC node: sessions feed the claim caches, and the allocator reads those and claims in turn. */
export class MascNode {
  /** The time by which the domain's prefixes last. Its leases go by it too. */
  readonly clock: CheckedClock;
  private readonly context: Context;
  private readonly sessions: Peers;
  private readonly updates: Updates;
  private readonly heardLog: HeardLog;
  private readonly holdings: Holdings;
  private readonly allocator: Allocator;
  private readonly agreement: Agreement;
  private readonly confirmations: Confirmations;
  private readonly commands: Commands;
  private readonly expiryTimer: Timer;
  /** Tries again while the disk is full. */
  private readonly saveTimer: Timer;
  /** The expiry that `expiryTimer` is set for. */
  private armedFor: Seconds = Infinity;
  /** The clock as the rest of the node last saw it. */
  private seen: { offset: Seconds; isDoubted: boolean };
  /** The clock as it was last saved. */
  private mark: ClockMark | undefined;
  private snapshot: Snapshot | undefined;
  /** The wall clock, read once for each run of received claims. */
  private receivedAt: Seconds | undefined;
  /** Held back until a move is complete, so that a listener never sees the node halfway. */
  private readonly events: NodeEvent[] = [];
  private emitted = 0;

  constructor(
    settings: NodeSettings,
    private readonly host: Host,
  ) {
    const { random, network, storage } = host;
    this.snapshot = storage.load();
    const clock = new CheckedClock(
      host.clock,
      () => this.context?.settings ?? settings,
      this.snapshot?.clock,
    );
    const heardLog = new HeardLog(storage);
    const spaces = new AddressSpaces(settings.domain, (space, entry) => heardLog.add(space, entry));
    const context: Context = {
      settings,
      clock,
      spaces,
      flooding: new Flooding(spaces),
      setAside: new SetAside(
        clock,
        (aside) => heardLog.addAside(aside),
        () => heardLog.invalidate(),
      ),
      confirmed: new ConfirmedClaims(spaces, () => heardLog.isSaved && !this.holdings.journal.failure),
      emit: (event) => void this.events.push(event),
    };
    const childClaims = new ChildClaims(context);
    const clashLimit = new ClashLimit(context);
    [this.clock, this.context, this.heardLog] = [clock, context, heardLog];
    this.seen = this.readClock();
    this.updates = new Updates(context, childClaims, clashLimit);
    const instance = 1 + Math.floor(random() * 0xffffffff);
    const self: Caller = {
      server: () => this.allocator.planner.usage.server?.(),
      pending: () => this.confirmations.pending,
    };
    this.agreement = new Agreement(context, instance, this.updates.quotas, self, () => this.checked());
    this.holdings = new Holdings(context, storage, this.agreement, childClaims, clashLimit);
    this.allocator = new Allocator(context, this.holdings, random, () => {
      this.updates.retryIgnored(clock.wall());
      this.received();
    });
    this.confirmations = new Confirmations(context, this.holdings, instance, {
      decided: () => this.allocator.reviewSoon(),
      lacksPools: (session) => this.agreement.greetings.lacksPools(session),
      gaveUp: (delay) => this.agreement.rollCalls.callSoon(delay),
    });
    this.commands = new Commands(context, this.holdings, this.allocator);
    this.expiryTimer = clock.timer(() => this.expire());
    this.saveTimer = clock.timer(() => {
      if (this.holdings.journal.failure) this.save();
      this.commit();
    });
    this.sessions = new Peers({
      settings,
      clock,
      random,
      network,
      listener: this.listener(),
      parents: () => this.parents(),
      emit: (event) => host.emit(event),
    });
    // A million claims take seconds to read, so that is done before the host reports that it is ready.
    this.prepareSpaces();
    heardLog.restore(context, this.updates);
  }

  start(): void {
    const { snapshot, updates } = this;
    this.snapshot = undefined;
    this.holdings.start(snapshot);
    updates.reconsider();
    updates.placeWhatFits(this.clock.wall());
    this.agreement.start(snapshot?.rival ?? Rival.NONE);
    this.allocator.start();
    this.agreement.check();
    this.sessions.start();
  }

  stop(): void {
    this.allocator.stop();
    this.agreement.stop();
    this.confirmations.stop();
    this.sessions.stop();
    this.expiryTimer.stop();
    this.saveTimer.stop();
    this.heardLog.save(this.context);
    // The time is saved with it.
    this.holdings.journal.save();
  }

  /**
   * Takes new settings for the same domain and node. Every prefix stays held. Returns the peers whose
   * sessions had to start anew, among them those of `restarts`.
   */
  reconfigure(settings: NodeSettings, restarts: readonly string[] = []): string[] {
    this.context.settings = settings;
    this.prepareSpaces();
    this.updates.reconsider();
    this.updates.placeWhatFits(this.context.clock.wall());
    this.armedFor = Infinity;
    // A domain that has gained a child announces its own use first, before any session can hear of its space.
    this.allocator.reconsider();
    this.allocator.review();
    this.agreement.check();
    return this.sessions.reconfigure(settings, restarts);
  }

  steerPeer(address: string, action: PeerAction): void {
    this.sessions.steer(address, action);
  }

  /** `address` is canonical. Undefined tells the host to close the connection without a byte. */
  accept(address: string, link: Link): LinkHandler | undefined {
    return this.sessions.accept(address, link);
  }

  /** The host's wall clock was set. */
  clockStepped(): void {
    this.agreement.check();
  }

  /** Makes space follow the use of the domain's allocation servers. Call it again when that use changes. */
  trackUsage(usage: Usage): void {
    this.allocator.planner.usage = usage;
    this.agreement.rollCalls.update();
    this.allocator.reviewSoon();
  }

  /** This command and the next three throw a CommandError when they change nothing. */
  claim(demand: Demand): void {
    this.commands.claim(demand);
  }

  unclaim(demand: Demand): void {
    this.commands.unclaim(demand);
  }

  /** Returns what was given up. Without `force`, space that children or leases use is refused. */
  release(prefix: Prefix, force = false): Prefix[] {
    return this.commands.release(prefix, force);
  }

  resolve(prefix: Prefix, choice: 'keep' | 'yield'): Clash[] {
    return this.commands.resolve(prefix, choice);
  }

  peers(): PeerStatus[] {
    return this.sessions.status();
  }

  /** How many cached claims count against a peer's `max-claims`. */
  claimsFrom(address: string): number {
    return this.updates.quotas.claimsFrom(address);
  }

  /** The addresses of a managed prefix that children and the domain's own local claims take. */
  occupied(prefix: Prefix): number {
    return this.context.spaces.children.claims.trie.takenIn(prefix);
  }

  /** Whether a pool or a parent's managed space overlaps `prefix`. */
  isOffered(prefix: Prefix): boolean {
    return this.context.spaces.upper.some(({ managed }) => managed.trie.takenIn(prefix) > 0);
  }

  addressSets(): AddressSets {
    return this.holdings.view;
  }

  claims(): Claim[] {
    return liveClaims(this.context.spaces, this.context.clock.wall());
  }

  /** Who holds or claims the addresses of `prefix`, as far as this node can see; the widest first. */
  holders(target: Prefix | Address): Holder[] {
    const prefix = typeof target === 'object' ? target : prefixAt(target);
    return holdersOf(this.context.spaces, prefix, this.context.clock.wall());
  }

  clashes(): Clash[] {
    return this.holdings.clashes.all;
  }

  problems(): Problem[] {
    return this.agreement.problems();
  }

  get obstacle(): Obstacle | undefined {
    return this.agreement.obstacle;
  }

  status(): NodeStatus {
    const { unmet, demand } = this.allocator;
    return {
      leaf: this.holdings.isLeaf,
      cachedClaims: this.context.spaces.size,
      shortfalls: unmet,
      demand,
    };
  }

  private listener(): SessionListener {
    const { context, updates, holdings, allocator, agreement } = this;
    const { flooding, spaces, clock } = context;
    return {
      established: (session) => {
        flooding.flush();
        flooding.join(session);
        agreement.established(session);
        context.setAside.forget(session);
        // §12.3: what has just expired here may still hold at its origin. Other peers would only drop it.
        const grace = session.isExtended ? context.settings.timers.clockSkew : 0;
        const claims = catchUp(spaces, session, clock.wall() - grace);
        session.sendClaims(claims);
        if (session.peer.localRole === Role.INTERNAL && !holdings.isLeaf) {
          session.sendClaims(signOfChildren(claims, context.settings, clock.wall()));
        }
        if (session.peer.localRole === Role.CHILD && refile(context)) updates.impact.own = true;
        holdings.bootup.established(session);
        this.confirmations.established(session);
        allocator.reviewSoon();
      },
      closed: (session) => {
        flooding.leave(session);
        agreement.closed(session);
        this.confirmations.rounds.closed(session);
        allocator.reviewSoon();
      },
      claim: (session, claim) => {
        const isFirst = this.receivedAt === undefined;
        this.receivedAt ??= clock.wall();
        const error = updates.receive(session, claim, this.receivedAt);
        const isTelling = (isFirst && isPending(claim)) || error === UpdateError.CLAIM_TIMESTAMP_TOO_NEW;
        if (isTelling && !session.isExtended && claim.node === session.remoteNode)
          clock.claimed(session.peer, claim);
        if (isTelling && (!session.isExtended || error !== undefined)) agreement.checkSoon();
        return error;
      },
      extension: (session, extension) => {
        // It must not overtake the claims before it.
        if (this.receivedAt !== undefined) this.received();
        if (extension.kind === 'query' || extension.kind === 'reply')
          this.confirmations.rounds.receive(session, extension);
        else agreement.receive(session, extension);
      },
      refused: (session, claim, error) => {
        agreement.refused(session, claim, error);
        if (claim.domain !== spaces.domain) return;
        holdings.timers.refused(claim, error, session.peer.localRole === Role.CHILD);
        allocator.reviewSoon();
      },
      flush: () => this.received(),
    };
  }

  /** After a run of claims: save what is the domain's own, then pass all of it on. */
  private received(): void {
    const { updates, allocator } = this;
    const { impact } = updates;
    if (this.receivedAt !== undefined) updates.placeWhatFits(this.receivedAt);
    this.receivedAt = undefined;
    if (impact.stray) {
      this.agreement.rollCalls.stray(impact.stray);
      const { journal } = this.holdings;
      journal.decisions = { ...journal.decisions, relearntAt: this.clock.wall() };
    }
    if (impact.own) this.save();
    if (impact.learnt) allocator.reconsider();
    if (impact.review || (impact.freed && allocator.isLacking)) allocator.reviewSoon();
    impact.own = impact.review = impact.freed = impact.learnt = false;
    impact.stray = undefined;
    this.commit();
  }

  private save(): void {
    this.mark = this.clock.mark;
    this.holdings.journal.save([], { rival: this.agreement.rollCalls.rival });
  }

  private readClock(): { offset: Seconds; isDoubted: boolean } {
    return { offset: this.clock.wall() - this.clock.monotonic(), isDoubted: this.clock.doubt !== undefined };
  }

  /** After each check of the clock and the peers. */
  private checked(): void {
    const { clock, settings } = this.context;
    const { journal } = this.holdings;
    const before = this.seen;
    this.seen = this.readClock();
    const step = Math.abs(this.seen.offset - before.offset);
    if (step >= 1 || this.seen.isDoubted !== before.isDoubted) {
      if (dropFutureClaims(this.context, journal)) this.heardLog.invalidate();
      this.updates.reconsider();
      this.updates.placeWhatFits(clock.wall());
      // Lifetimes run on the wall clock and timers do not, so the timers are set again.
      this.armedFor = Infinity;
      this.allocator.review();
    }
    // A clock that was far off made this node forget claims, and only a new session repeats them.
    if (step > Math.max(1, settings.timers.clockSkew)) {
      this.sessions.stop('the clock was set');
      this.sessions.start();
    }
    const { mark } = clock;
    const isMarked =
      this.mark?.standing === mark?.standing &&
      Math.abs((mark?.time ?? 0) - (this.mark?.time ?? 0)) < clock.tolerance / 4;
    if (!isMarked || (journal.decisions.rival ?? Rival.NONE) !== this.agreement.rollCalls.rival) this.save();
    this.commit();
  }

  private commit(): void {
    const { spaces, flooding, settings, clock } = this.context;
    const failure = this.heardLog.save(this.context);
    if (failure) this.holdings.journal.failed(failure);
    const isOwed = !this.heardLog.isSaved || this.holdings.journal.failure !== undefined;
    if (isOwed && !this.saveTimer.running) this.saveTimer.start(settings.timers.connectRetry);
    flooding.flush();
    this.confirmations.update();
    const next = spaces.nextExpiry;
    if (next < this.armedFor) {
      this.armedFor = next;
      // §12.3: a claim is kept past its holdtime, in case its origin's clock is behind.
      this.expiryTimer.start(next + settings.timers.clockSkew - clock.wall() + 0.001);
    }
    // A listener may call back in, and so go on with this same queue.
    while (this.emitted < this.events.length) {
      const event = this.events[this.emitted++] as NodeEvent;
      const isNew = event.kind === 'claim-sent' && !event.renewal && event.claim.role === Role.INTERNAL;
      if (isNew && touches(settings.pools, event.claim)) this.agreement.claimedAtTop();
      this.host.emit(event);
    }
    if (this.emitted > 0) this.events.length = this.emitted = 0;
  }

  private expire(): void {
    const { spaces, settings, clock } = this.context;
    // An arbiter's word rests on what it remembers, so it forgets nothing by a clock that no peer has seen.
    const isUntested =
      settings.winBy === 'confirmation' && settings.peers.length > 0 && clock.standing !== Standing.WITNESSED;
    if (isUntested) {
      this.expiryTimer.start(settings.timers.connectRetry);
      return;
    }
    const freed = spaces.expire(clock.wall() - settings.timers.clockSkew);
    if (freed && this.allocator.isLacking) this.allocator.reviewSoon();
    this.armedFor = Infinity;
    this.commit();
  }

  private prepareSpaces(): void {
    const { spaces, settings } = this.context;
    spaces.setPools(settings.pools);
    for (const peer of settings.peers) if (peer.localRole === Role.CHILD) spaces.under(peer.domain);
    // A node whose only links are internal must be able to ask for space before it has heard of any parent.
    const isInternal = settings.peers.some((peer) => peer.localRole === Role.INTERNAL);
    if (isInternal && spaces.upper.length === 0) spaces.under(settings.domain);
  }

  /** The configured parents, and those that internal peers have told of. */
  private parents(): Identifier[] {
    const { spaces, settings } = this.context;
    // With no way to a parent the domain is top-level, whether or not it has pools.
    if (!settings.peers.some(({ localRole }) => localRole === Role.CHILD || localRole === Role.INTERNAL))
      return [TLD_ID];
    return spaces.upper
      .filter(
        ({ parent, managed }) =>
          managed.size > 0 || (parent !== TLD_ID && isConfiguredParent(settings, parent)),
      )
      .map(({ parent }) => parent);
  }
}
