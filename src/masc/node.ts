import type { Address } from '../address/address.js';
import type { Identifier } from '../address/identifier.js';
import { type Prefix, prefixAt } from '../address/prefix.js';
import { formatDomain } from '../address/text.js';
import { Agreement } from './agreement/agreement.js';
import type { Caller } from './agreement/roll-calls.js';
import { Allocator } from './allocator.js';
import { CheckedClock } from './checked-clock.js';
import { AddressSpaces } from './claims/address-spaces.js';
import { ChildClaims } from './claims/child-claims.js';
import { ClashLimit } from './claims/clash-limit.js';
import { ConfirmedClaims } from './claims/confirmed.js';
import type { Context } from './claims/context.js';
import { Flooding } from './claims/flooding.js';
import { HeardLog } from './claims/heard-log.js';
import { holdersOf, lapsedIn, liveClaims } from './claims/inspect.js';
import { LapseExchange } from './claims/lapse-exchange.js';
import { Lapses } from './claims/lapses.js';
import { SetAside } from './claims/set-aside.js';
import { Updates } from './claims/updates.js';
import { CommandError } from './command-error.js';
import { Commands } from './commands.js';
import { Confirmations } from './confirmation/confirmations.js';
import { forget } from './forget.js';
import { Holdings } from './holding/holdings.js';
import { arbitrated } from './holding/revocations.js';
import type { Host } from './host.js';
import type { Usage } from './planning/usage.js';
import { Reception } from './reception.js';
import { Peers } from './session/peers.js';
import type { PeerAction, PeerStatus } from './session/session.js';
import type { Link, LinkHandler } from './session/transport.js';
import { type Demand, hasInternalPeer, isConfiguredParent, type NodeSettings, TLD_ID } from './settings.js';
import { Rival, type Snapshot } from './storage.js';
import { type Parts, Upkeep } from './upkeep.js';
import type {
  AddressSets,
  Clash,
  Forgotten,
  Holder,
  LapsedPrefix,
  LeasingOutlook,
  NodeStatus,
  Obstacle,
  Problem,
} from './views.js';
import { type Claim, Role } from './wire/claim.js';

/**
 * A MASC node: sessions feed the claim caches (reception.ts), the allocator reads those and claims in turn, and what
 * either produces is then saved, sent and reported (upkeep.ts). This file joins the parts, and is the host's way in.
 */
export class MascNode {
  /** The clock by which the domain's prefixes expire. The lease server uses it for its leases too. */
  readonly clock: CheckedClock;
  /** The state that the node's parts share. A host may read it only to check its invariants, as the simulator does. */
  readonly context: Context;
  private readonly sessions: Peers;
  private readonly updates: Updates;
  private readonly holdings: Holdings;
  private readonly allocator: Allocator;
  private readonly agreement: Agreement;
  private readonly confirmations: Confirmations;
  private readonly commands: Commands;
  private readonly upkeep: Upkeep;
  private readonly reception: Reception;
  private snapshot: Snapshot | undefined;

  constructor(settings: NodeSettings, host: Host) {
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
      confirmed: new ConfirmedClaims(
        spaces,
        () => heardLog.isSaved && !this.holdings.journal.failure,
        // A claim that this node confirmed has run out. Its origin may have won it unheard and leased from it, so it
        // lapses.
        (claim) => context.lapses.noteUncertain(claim, clock.wall()),
      ),
      lapses: new Lapses(spaces, () => context.settings),
      emit: (event) => this.upkeep.report(event),
    };
    const childClaims = new ChildClaims(context);
    const clashLimit = new ClashLimit(context);
    const exchange = new LapseExchange(context);
    [this.clock, this.context] = [clock, context];
    this.updates = new Updates(context, childClaims, clashLimit);
    const instance = 1 + Math.floor(random() * 0xffffffff);
    const self: Caller = {
      server: () => this.allocator.planner.usage.server?.(),
      pending: () => this.confirmations.pending,
    };
    this.agreement = new Agreement(
      context,
      instance,
      this.updates.quotas,
      self,
      () => this.holdings.recovery.problems(),
      () => this.upkeep.checked(),
    );
    this.holdings = new Holdings(context, storage, this.agreement, childClaims, clashLimit, exchange);
    this.allocator = new Allocator(context, this.holdings, random, () => {
      this.updates.retryIgnored(clock.wall());
      this.reception.flush();
    });
    this.confirmations = new Confirmations(context, this.holdings, instance, {
      decided: () => this.allocator.reviewSoon(),
      lacksPools: (session) => this.agreement.greetings.lacksPools(session),
      gaveUp: (delay) => this.agreement.rollCalls.callSoon(delay),
    });
    this.commands = new Commands(context, this.holdings, this.allocator);
    const { updates, holdings, allocator, agreement, confirmations } = this;
    const parts: Parts = {
      context,
      updates,
      heardLog,
      holdings,
      allocator,
      agreement,
      confirmations,
      exchange,
    };
    this.upkeep = new Upkeep(parts, host, () => {
      this.sessions.stop('the clock was set');
      this.sessions.start();
    });
    this.reception = new Reception(parts, this.upkeep);
    this.sessions = new Peers({
      settings,
      clock,
      random,
      network,
      listener: this.reception,
      parents: () => this.parents(),
      emit: (event) => host.emit(event),
    });
    // A million saved claims take seconds to read, so they are read here, before the host reports that it is ready.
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
    this.upkeep.stop();
  }

  /**
   * Takes new settings for the same domain and node. Every prefix stays held. The sessions of the peers in `restarts`
   * are opened anew in any case. Returns the addresses of all peers whose sessions were opened anew.
   */
  reconfigure(settings: NodeSettings, restarts: readonly string[] = []): string[] {
    this.context.settings = settings;
    this.prepareSpaces();
    this.updates.reconsider();
    this.updates.placeWhatFits(this.context.clock.wall());
    this.upkeep.rearm();
    this.holdings.timers.forgetRefusals();
    // The review comes before the sessions change. A domain that has gained its first child must announce the space
    // that it uses itself before that child can claim it.
    this.allocator.reconsider();
    this.allocator.review();
    this.agreement.check();
    return this.sessions.reconfigure(settings, restarts);
  }

  steerPeer(address: string, action: PeerAction): void {
    this.sessions.steer(address, action);
  }

  /**
   * Takes an incoming connection from `address`, which is in canonical text. If the result is undefined, the host must
   * close the connection without sending a byte.
   */
  accept(address: string, link: Link): LinkHandler | undefined {
    return this.sessions.accept(address, link);
  }

  /** The host calls this when its wall clock has been set. */
  clockStepped(): void {
    this.agreement.check();
  }

  /** The lease server calls this once it has moved its leases' ends by `clock.leaseMove`, and has saved them. */
  leasesMoved(): void {
    if (this.clock.leaseMove === 0) return;
    this.clock.leaseMove = 0;
    this.agreement.checkSoon();
  }

  /** The operator vouches for the host's clock. Returns false if it was not in doubt. */
  trustClock(): boolean {
    const { doubt } = this.clock;
    if (!this.clock.trust())
      throw new CommandError('conflict', `the clock cannot be right: ${doubt}; set the time on this host`);
    this.agreement.check();
    return doubt !== undefined;
  }

  /**
   * Makes the domain's space follow the use that its lease server reports. Call this again whenever that use changes.
   */
  trackUsage(usage: Usage): void {
    this.allocator.planner.usage = usage;
    this.agreement.rollCalls.update();
    this.allocator.reviewSoon();
  }

  /**
   * Adds a standing demand for address space. This command, like `unclaim`, `release`, `resolve`, `forget` and
   * `trustLeases`, throws a CommandError if it is refused, and has then changed nothing.
   */
  claim(demand: Demand): void {
    this.commands.claim(demand);
  }

  unclaim(demand: Demand): void {
    this.commands.unclaim(demand);
  }

  /** Gives up a prefix, and returns the parts that were released. Space that children or leases use needs `force`. */
  release(prefix: Prefix, force = false): Prefix[] {
    return this.commands.release(prefix, force);
  }

  resolve(prefix: Prefix, choice: 'keep' | 'yield'): Clash[] {
    return this.commands.resolve(prefix, choice);
  }

  /**
   * Frees what a departed domain holds or has let lapse. Call `seek` first to check that the domain is gone, unless no
   * other node confirms claims in that space.
   */
  forget(domain: Identifier, dryRun = false): Forgotten {
    const forgotten = forget(this.context, this.holdings, domain, dryRun);
    if (!dryRun) this.allocator.review();
    return forgotten;
  }

  /**
   * Records the operator's word that this node has all of its leases. Returns false if none could have been missing.
   */
  trustLeases(): boolean {
    return this.commands.trustLeases();
  }

  /**
   * Asks the other arbiters (the nodes that confirm claims in the same space) whether `domain` is connected to any of
   * them. `done` gets the reason why the domain must not be forgotten, if there is one. An arbiter that does not answer
   * delays the call to `done`.
   */
  seek(domain: Identifier, done: (refusal: string | undefined) => void): void {
    const parents = arbitrated(this.context).map(({ parent }) => parent);
    this.confirmations.seek(domain, domain === this.context.settings.domain ? [] : parents, (words) =>
      done(words && `domain ${formatDomain(domain)} is not gone: peer ${words}`),
    );
  }

  peers(): PeerStatus[] {
    return this.sessions.status();
  }

  /** How many cached claims count against a peer's `max-claims`. */
  claimsFrom(address: string): number {
    return this.updates.quotas.claimsFrom(address);
  }

  /** Returns how many addresses of a managed prefix are taken by children, or by the domain's own local claims. */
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

  outlook(): LeasingOutlook {
    return this.holdings.outlook;
  }

  /** The lapsed prefixes that overlap `target`, of this domain and of others. */
  lapsed(target: Prefix | Address): LapsedPrefix[] {
    return lapsedIn(this.context, typeof target === 'object' ? target : prefixAt(target));
  }

  claims(): Claim[] {
    return liveClaims(this.context.spaces, this.context.clock.wall());
  }

  /**
   * Returns who holds or claims the addresses of `target`, as far as this node can see, with the widest prefix first.
   */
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

  private prepareSpaces(): void {
    const { spaces, settings } = this.context;
    spaces.setPools(settings.pools);
    for (const peer of settings.peers) if (peer.localRole === Role.CHILD) spaces.under(peer.domain);
    // A node with only internal peers must be able to ask for space before it has heard of any parent. The domain's own
    // ID stands in for the unknown parent.
    const isInternal = hasInternalPeer(settings);
    if (isInternal && spaces.upper.length === 0) spaces.under(settings.domain);
  }

  /** Returns the domain IDs of the configured parents, and of those that internal peers have reported. */
  private parents(): Identifier[] {
    const { spaces, settings } = this.context;
    // A domain with neither a parent nor an internal peer is top-level, whether or not it has pools.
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
