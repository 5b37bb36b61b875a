import type { Identifier } from '../address/identifier.js';
import {
  covers,
  intersection,
  isMulticast,
  MULTICAST,
  overlaps,
  type Prefix,
  sizeOf,
} from '../address/prefix.js';
import { aggregate, inside, touches, without } from '../address/prefix-set.js';
import { formatDomain, formatPrefix } from '../address/text.js';
import type { Allocator } from './allocator.js';
import type { Context } from './claims/context.js';
import { dropDemand, rangeOf, sameDemand } from './demand.js';
import { heldIn } from './holding/held-prefix.js';
import type { Holdings } from './holding/holdings.js';
import { release } from './holding/own-claim.js';
import { arbitrated, revocationTime, usesOf } from './holding/revocations.js';
import type { Demand } from './settings.js';
import { peerName, TLD_ID } from './settings.js';
import type { Clash, Forgotten } from './views.js';
import { Role } from './wire/claim.js';

/** How many demands the operator may add at run time. */
const MAX_ADDED_DEMANDS = 1000;

/** An operator's command that was not carried out. The message says why, and what to do. */
export class CommandError extends Error {
  constructor(
    readonly kind: 'invalid' | 'not-found' | 'conflict' | 'storage',
    message: string,
  ) {
    super(message);
  }
}

/** What the operator can ask of the allocator. Each command is saved before it takes effect. */
export class Commands {
  constructor(
    private readonly context: Context,
    private readonly holdings: Holdings,
    private readonly allocator: Allocator,
  ) {}

  /** Adds demand. Asking again for the same prefix changes nothing. */
  claim(demand: Demand): void {
    const { journal } = this.holdings;
    this.check(demand);
    if ('prefix' in demand && this.allocator.demand.some((other) => sameDemand(other, demand))) return;
    if (journal.decisions.demand.length >= MAX_ADDED_DEMANDS) {
      throw new CommandError(
        'conflict',
        `at most ${MAX_ADDED_DEMANDS} demands can be added at run time; put them in the config`,
      );
    }
    this.saved(journal.save([], { demand: [...journal.decisions.demand, demand] }));
    this.allocator.review();
  }

  /** Takes back a demand that `claim` added. Space that it has won is given back as for any fall in demand. */
  unclaim(demand: Demand): void {
    const { journal } = this.holdings;
    const index = journal.decisions.demand.findLastIndex((other) => sameDemand(other, demand));
    if (index < 0)
      throw new CommandError('not-found', 'no such demand was added at run time; see "show status"');
    this.saved(journal.save([], { demand: journal.decisions.demand.toSpliced(index, 1) }));
    this.allocator.reconsider();
    this.allocator.review();
  }

  /** §5.4: withdraws what the domain holds or claims of `prefix`, and drops the demand behind it. */
  release(prefix: Prefix, force: boolean): Prefix[] {
    const { spaces, settings, clock, lapses, emit } = this.context;
    const { journal, timers } = this.holdings;
    const managed = heldIn(spaces.upper, spaces, clock.wall());
    // Part of a managed prefix that is claimed for local use goes back to the domain, not to its parent.
    const isLocal =
      !managed.some((piece) => covers(prefix, piece)) &&
      [
        ...spaces.own(spaces.children).filter(({ occupies }) => occupies),
        ...this.holdings.needs.local.needs,
      ].some((own) => covers(own, prefix)) &&
      !this.holdings.needs.managed.needs.some((need) => covers(prefix, need));
    const among = isLocal ? [spaces.children] : spaces.upper;
    const all = heldIn(among, spaces, clock.wall());
    const held = all.filter((piece) => overlaps(piece, prefix));
    const pending = among.flatMap((space) => timers.overlapping(space, prefix));
    const asked = this.allocator.demand.flatMap((demand) => ('prefix' in demand ? [demand.prefix] : []));
    const set = isLocal ? 'local' : 'managed';
    const needed = inside(this.holdings.needs[set].needs, prefix);
    const released = inside(
      aggregate([...held, ...pending.map(({ entry }) => entry), ...asked, ...needed]),
      prefix,
    );
    if (released.length === 0) {
      throw new CommandError(
        'not-found',
        `this domain neither holds nor claims ${formatPrefix(prefix)}; see "show prefixes"`,
      );
    }
    if (!force) this.checkUnused([...held, ...needed], prefix, isLocal);

    const others = [...timers.running]
      .filter((timer) => among.includes(timer.space))
      .map(({ entry }): Prefix => entry);
    const left = without(aggregate([...all, ...others]), [prefix]);
    const purposes = (demand: Demand): boolean => !isLocal || demand.purpose === 'local';
    const edits = dropDemand(settings.demand, journal.decisions, released, left, purposes);
    const claims = held.map((piece) => release(this.context, piece.space, intersection(piece, prefix)));
    this.saved(journal.originate(claims, edits));
    for (const { entry } of claims)
      emit({ kind: 'prefix-withdrawn', prefix: entry, reason: 'the operator released it' });
    lapses.lose(set, needed);
    if (!isLocal) for (const part of inside(held, prefix)) this.freeFormerChildren(part);
    for (const timer of pending) timers.abandon(timer, 'the operator released it');
    this.allocator.review();
    return released;
  }

  /** §12.4, by hand. Keeping puts the range back into use, so the other domain must yield. */
  resolve(prefix: Prefix, choice: 'keep' | 'yield'): Clash[] {
    const clashes = this.holdings.clashes.resolve(prefix, choice);
    this.saved(clashes !== undefined);
    if (!clashes?.length)
      throw new CommandError('not-found', `no clash overlaps ${formatPrefix(prefix)}; see "show clashes"`);
    this.allocator.review();
    return clashes;
  }

  /** Frees what a domain that is gone holds or has let lapse, in the spaces that this node arbitrates. */
  forget(domain: Identifier, dryRun: boolean): Forgotten {
    const { settings, clock, flooding, lapses } = this.context;
    const name = `domain ${formatDomain(domain)}`;
    if (domain === settings.domain) throw new CommandError('invalid', `${name} is this node's own domain`);
    const session = [...flooding.sessions].find(({ peer }) => peer.domain === domain);
    if (session)
      throw new CommandError(
        'conflict',
        `${name} is not gone: peer ${peerName(session.peer)} has a session with this node`,
      );
    if (clock.doubt)
      throw new CommandError(
        'conflict',
        `the clock may be wrong: ${clock.doubt}; set it, or run "mascctl trust clock"`,
      );

    const uses = arbitrated(this.context).map((space) => usesOf(this.context, space, domain));
    const held = aggregate(uses.flatMap((use) => use.held));
    const lapsed = without(aggregate(uses.flatMap((use) => use.lapsed)), held);
    const wasAwaited = this.holdings.amnesia.unheard.includes(domain);
    if (held.length + lapsed.length === 0 && !wasAwaited) this.checkKnown(domain);
    if (dryRun) return { held, lapsed, wasAwaited };

    // A revocation cannot be taken back, so the disk is tried first.
    this.saved(this.holdings.journal.save());
    for (const use of uses) {
      const time = revocationTime([...use.held, ...use.lapsed], clock.wall());
      for (const family of [MULTICAST[4], MULTICAST[6]])
        lapses.revoke({ ...family, parent: use.parent, domain, time });
    }
    this.holdings.timers.forgetRefusals();
    this.allocator.review();
    return { held, lapsed, wasAwaited };
  }

  /** The operator vouches that this node has all of its leases. False if they were not in doubt. */
  trustLeases(): boolean {
    const { amnesia } = this.holdings;
    if (!amnesia.mayLackLeases) return false;
    this.saved(amnesia.trustLeases());
    this.allocator.review();
    return true;
  }

  /** A domain of which nothing is known here is most likely mistyped, or is another parent's child. */
  private checkKnown(domain: Identifier): void {
    const { settings, spaces, lapses } = this.context;
    const name = `domain ${formatDomain(domain)}`;
    const above = spaces.upper.find(
      (space) =>
        space.claims.of(domain).size > 0 || lapses.in(space)?.lapses.some((lapse) => lapse.domain === domain),
    );
    if (above && above.parent !== TLD_ID)
      throw new CommandError(
        'invalid',
        `${name} has its space from domain ${formatDomain(above.parent)}; run the command on a node of that domain`,
      );
    if (!settings.peers.some((peer) => peer.domain === domain && peer.localRole !== Role.CHILD))
      throw new CommandError(
        'not-found',
        `${name} holds nothing here, and has let nothing lapse; see "mascctl map"`,
      );
  }

  /** A child that is no longer a peer will never withdraw its prefixes, so they are withdrawn in its name. */
  private freeFormerChildren(prefix: Prefix): void {
    const { spaces, settings, clock, lapses, confirmed } = this.context;
    const claims = [
      ...spaces.children.claims.overlapping(prefix).filter(({ occupies }) => occupies),
      ...confirmed.against(settings.domain, spaces.children, prefix),
    ];
    for (const domain of new Set(claims.map((claim) => claim.domain))) {
      if (domain === settings.domain || settings.peers.some((peer) => peer.domain === domain)) continue;
      lapses.revoke({
        ...prefix,
        parent: settings.domain,
        domain,
        time: revocationTime(claims, clock.wall()),
      });
    }
  }

  private check(demand: Demand): void {
    const { pools, peers, exclude, domain, node } = this.context.settings;
    const range = rangeOf(demand);
    const refuse = (why: string): never => {
      throw new CommandError('invalid', why);
    };
    if (!isMulticast(range)) refuse(`${formatPrefix(range)} is not multicast space`);
    if (typeof range.address === 'number' && (typeof domain !== 'number' || typeof node !== 'number')) {
      refuse('IPv4 space cannot be claimed with a domain or node ID wider than 32 bits');
    }
    if (
      'addresses' in demand &&
      !(Number.isInteger(demand.addresses) && demand.addresses >= 1 && demand.addresses <= sizeOf(range))
    ) {
      refuse(`expected a whole number of addresses that fits ${formatPrefix(range)}`);
    }
    if ('prefix' in demand && demand.purpose === 'local' && touches(exclude, range)) {
      refuse(`${formatPrefix(range)} overlaps a range in "exclude"`);
    }
    if (peers.some(({ localRole }) => localRole === Role.CHILD || localRole === Role.INTERNAL)) return;
    const room = inside(pools, range).reduce((sum, part) => sum + sizeOf(part), 0);
    if (room < ('prefix' in demand ? sizeOf(range) : demand.addresses)) {
      refuse(
        pools.length > 0
          ? `that does not fit the pools (${pools.map(formatPrefix).join(', ')})`
          : 'this node has no parent or pool to claim from',
      );
    }
  }

  /** §5.4: space may be released only while none of it is allocated. */
  private checkUnused(held: readonly Prefix[], prefix: Prefix, isLocal: boolean): void {
    const { spaces, settings, clock, confirmed, lapses } = this.context;
    const parts = inside(held, prefix);
    const child = parts
      .flatMap((part) => (isLocal ? [] : spaces.children.claims.overlapping(part)))
      .find((entry) => entry.domain !== settings.domain && entry.holdsAt(clock.wall()));
    const [promised] = isLocal
      ? []
      : parts.flatMap((part) => confirmed.against(settings.domain, spaces.children, part));
    const table = lapses.in(spaces.children);
    const lapsed = [...(table?.lapses ?? []), ...(table?.needs ?? [])].find(
      (need) => !isLocal && need.domain !== settings.domain && touches(parts, need),
    );
    const holder = child ?? promised ?? lapsed;
    const isLeased = parts.some(
      (part) =>
        this.allocator.planner.usage.usedIn(part) > 0 || touches(this.holdings.unsureOf('local'), part),
    );
    const user = holder
      ? `child domain ${formatDomain(holder.domain)} ${holder === lapsed ? 'still uses' : 'holds'} ${formatPrefix(holder)}`
      : isLeased && 'it has leases, or the leases are not loaded yet';
    if (user)
      throw new CommandError(
        'conflict',
        `${formatPrefix(prefix)} is in use: ${user}; add --force to take it away`,
      );
  }

  private saved(isSaved: boolean): void {
    if (!isSaved)
      throw new CommandError(
        'storage',
        `nothing was changed, as the state cannot be saved: ${this.holdings.journal.failure}`,
      );
  }
}
