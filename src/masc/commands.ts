import { covers, intersection, isMulticast, overlaps, type Prefix, sizeOf } from '../address/prefix.js';
import { aggregate, inside, touches, without } from '../address/prefix-set.js';
import { formatDomain, formatPrefix } from '../address/text.js';
import type { Allocator } from './allocator.js';
import type { Context } from './claims/context.js';
import { CommandError, requireSaved } from './command-error.js';
import { dropDemand, rangeOf, sameDemand } from './demand.js';
import { heldIn } from './holding/held-prefix.js';
import type { Holdings } from './holding/holdings.js';
import { release } from './holding/own-claim.js';
import { revocationTime } from './holding/revocations.js';
import type { Demand } from './settings.js';
import type { Clash } from './views.js';
import { Role } from './wire/claim.js';

/** How many demands the operator may add at run time. */
const MAX_ADDED_DEMANDS = 1000;

/** The operator's commands that change the domain's demand and prefixes. Each is saved before it takes effect. */
export class Commands {
  constructor(
    private readonly context: Context,
    private readonly holdings: Holdings,
    private readonly allocator: Allocator,
  ) {}

  /** Adds a standing demand for address space. Asking again for the same prefix changes nothing. */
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
    requireSaved(journal, journal.save([], { demand: [...journal.decisions.demand, demand] }));
    this.allocator.review();
  }

  /**
   * Takes back a demand that `claim` added. The space won for it is given back in time, as after any fall in demand.
   */
  unclaim(demand: Demand): void {
    const { journal } = this.holdings;
    const index = journal.decisions.demand.findLastIndex((other) => sameDemand(other, demand));
    if (index < 0)
      throw new CommandError('not-found', 'no such demand was added at run time; see "show status"');
    requireSaved(journal, journal.save([], { demand: journal.decisions.demand.toSpliced(index, 1) }));
    this.allocator.reconsider();
    this.allocator.review();
  }

  /** Withdraws what the domain holds or claims of `prefix` (§5.4), and drops the demand that would claim it again. */
  release(prefix: Prefix, force: boolean): Prefix[] {
    const { spaces, settings, clock, lapses, emit } = this.context;
    const { journal, timers } = this.holdings;
    const managed = heldIn(spaces.upper, spaces, clock.wall());
    // If `prefix` is a locally used part of a managed prefix, it goes back to the domain's managed space, not to the
    // parent.
    const isLocal =
      !managed.some((piece) => covers(prefix, piece)) &&
      [
        ...spaces.own(spaces.children).filter(({ occupies }) => occupies),
        ...this.holdings.recovery.needs.local.needs,
      ].some((own) => covers(own, prefix)) &&
      !this.holdings.recovery.needs.managed.needs.some((need) => covers(prefix, need));
    const among = isLocal ? [spaces.children] : spaces.upper;
    const all = heldIn(among, spaces, clock.wall());
    const held = all.filter((piece) => overlaps(piece, prefix));
    const pending = among.flatMap((space) => timers.overlapping(space, prefix));
    const asked = this.allocator.demand.flatMap((demand) => ('prefix' in demand ? [demand.prefix] : []));
    const set = isLocal ? 'local' : 'managed';
    const needed = inside(this.holdings.recovery.needs[set].needs, prefix);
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
    requireSaved(journal, journal.originate(claims, edits));
    for (const { entry } of claims)
      emit({ kind: 'prefix-withdrawn', prefix: entry, reason: 'the operator released it' });
    lapses.lose(set, needed);
    if (!isLocal) for (const part of inside(held, prefix)) this.freeFormerChildren(part);
    for (const timer of pending) timers.abandon(timer, 'the operator released it');
    this.allocator.review();
    return released;
  }

  /**
   * Resolves a clash by the operator's choice (§12.4). `keep` puts the range back into use, so the other domain must
   * yield.
   */
  resolve(prefix: Prefix, choice: 'keep' | 'yield'): Clash[] {
    const clashes = this.holdings.clashes.resolve(prefix, choice);
    requireSaved(this.holdings.journal, clashes !== undefined);
    if (!clashes?.length)
      throw new CommandError('not-found', `no clash overlaps ${formatPrefix(prefix)}; see "show clashes"`);
    this.allocator.review();
    return clashes;
  }

  /**
   * Records the operator's word that this node has all of its leases. Returns false if none could have been missing.
   */
  trustLeases(): boolean {
    const { amnesia } = this.holdings.recovery;
    if (!amnesia.mayLackLeases) return false;
    requireSaved(this.holdings.journal, amnesia.trustLeases());
    this.allocator.review();
    return true;
  }

  /**
   * Revokes what former children hold in `prefix`. A child that is no longer a peer will never withdraw it by itself.
   */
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

  /** Refuses a demand that could never be met. */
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

  /** Refuses to release space that a child or a lease still uses, as §5.4 demands. */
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
}
