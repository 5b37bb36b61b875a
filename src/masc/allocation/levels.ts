import type { Prefix } from '../../address/prefix.js';
import type { AddressSpace } from '../claims/address-space.js';
import { expiryOf, isPending, winsOver } from '../claims/compare.js';
import type { Context } from '../claims/context.js';
import type { Demand } from '../settings.js';
import type { Shortfall } from '../views.js';
import { Role } from '../wire/claim.js';
import type { Agenda } from './agenda.js';
import type { Clashes } from './clashes.js';
import { gapOf } from './gap.js';
import type { Hearing } from './hearing.js';
import { heldIn, touches, without } from './holdings.js';
import { asksOnlyForTime, type Intent } from './intent.js';
import type { Journal } from './journal.js';
import type { Level } from './level.js';
import { Market } from './market.js';
import { exactPrefixes, type Need, type Needs } from './needs.js';
import { type Licence, type Plan, Planner } from './planner.js';
import { Stock } from './stock.js';
import { QUIET_PERIODS } from './trend.js';
import { NO_USAGE, type Usage } from './usage.js';
import type { Wait, Waiting } from './waiting.js';

export interface Survey extends Plan {
  readonly levels: readonly Level[];
}

/** Lays out the managed and the local set (§4.1) as levels, and has each one planned. */
export class Levels {
  usage: Usage = NO_USAGE;
  private readonly planners = { managed: new Planner(), local: new Planner() };

  constructor(
    private readonly context: Context,
    private readonly parts: {
      journal: Journal;
      waiting: Waiting;
      clashes: Clashes;
      hearing: Hearing;
      needs: Needs;
    },
  ) {}

  survey(demand: readonly Demand[], agenda: Agenda): Survey {
    const { spaces } = this.context;
    const { journal, needs } = this.parts;
    const licence = this.licence(demand, agenda);
    const usedLocally = (among: readonly AddressSpace[], set: Level['set']): Level => {
      const stock = this.stock(among, agenda, this.context.settings.exclude);
      const exact = exactPrefixes(demand, 'local');
      const usedIn = (prefix: Prefix): number => this.usage.usedIn(prefix);
      return this.level(
        among,
        agenda,
        set,
        true,
        stock,
        needs.local(demand, this.usage, stock),
        exact,
        usedIn,
      );
    };
    if (journal.decisions.leaf) {
      const level = usedLocally(spaces.upper, 'managed');
      return { ...this.planners.managed.plan(level, licence), levels: [level] };
    }

    const local = usedLocally([spaces.children], 'local');
    const localPlan = this.planners.local.plan(local, licence);
    const stock = this.stock(spaces.upper, agenda, []);
    const managedNeeds = needs.managed(demand, stock, { ...local, wishes: localPlan.wishes }, agenda);
    const takenIn = (prefix: Prefix): number => spaces.children.claims.trie.takenIn(prefix);
    const managed = this.level(
      spaces.upper,
      agenda,
      'managed',
      false,
      stock,
      managedNeeds,
      exactPrefixes(demand),
      takenIn,
    );
    // Space that the local set is about to take looks spare until it has.
    const isSettled = localPlan.intents.every((intent) => asksOnlyForTime(this.context, intent));
    const managedPlan = this.planners.managed.plan(managed, {
      shrink: licence.shrink && isSettled,
      release: false,
    });

    const isComing =
      managedPlan.shortfalls.length > 0 ||
      without(stock.supply, stock.active).length > 0 ||
      stock.held.length === 0;
    const awaited = (shortfall: Shortfall): Shortfall =>
      isComing && (shortfall.cause === 'no-space' || shortfall.cause === 'hinted')
        ? { ...shortfall, cause: 'managed-first', text: 'the domain must first win more managed space' }
        : shortfall;
    return {
      intents: managedPlan.intents.length > 0 ? managedPlan.intents : localPlan.intents,
      shortfalls: [...managedPlan.shortfalls, ...localPlan.shortfalls.map(awaited)],
      wishes: [...managedPlan.wishes, ...localPlan.wishes],
      levels: [managed, local],
    };
  }

  /** §5.1 a and c: a claim of this node that the domain's other claims make needless. */
  redundant({ levels }: Survey): Wait | undefined {
    for (const wait of this.parts.waiting.waits) {
      const level = levels.find(({ markets }) => markets.has(wait.space));
      if (!level || wait.renewal || touches(level.exact, wait.entry)) continue;
      // Of two nodes that claimed for the same demand, only the one that would lose steps back.
      const others = level.stock.pending.filter(
        ({ entry }) =>
          entry !== wait.entry && (entry.node === wait.entry.node || winsOver(entry, wait.entry)),
      );
      const stock = new Stock(level.stock.held, others);
      if (level.needs.every((need) => gapOf(this.context, need, stock).wanted === 0)) return wait;
    }
    return undefined;
  }

  /**
   * Space is given back only after use has been watched for a while, and while every internal peer could
   * object. It is withdrawn early only where leases, which this node sees, are all that uses it.
   */
  private licence(demand: readonly Demand[], agenda: Agenda): Licence {
    const { settings, flooding } = this.context;
    const internal = settings.peers.filter((peer) => peer.localRole === Role.INTERNAL).length;
    const isWatched = agenda.elapsed(
      QUIET_PERIODS * settings.timers.waitingPeriod - this.parts.hearing.uptime,
    );
    const isLeasedOnly =
      !demand.some((one) => 'within' in one && one.purpose === 'local') && this.usage.report().length > 0;
    return {
      shrink: isWatched && flooding.internal.sessions.length >= internal,
      release: isWatched && internal === 0 && isLeasedOnly,
    };
  }

  private stock(among: readonly AddressSpace[], agenda: Agenda, excluded: readonly Prefix[]): Stock {
    const { spaces, settings } = this.context;
    const pending: Intent[] = [];
    for (const space of among) {
      for (const entry of space.claims.of(spaces.domain)) {
        if (!entry.occupies || !isPending(entry)) continue;
        // Another node's PREFIX_IN_USE comes a little after its claim's holdtime.
        const lapse = expiryOf(entry) + settings.timers.initiateClaimDelay + 1;
        if (entry.state === 'waiting' || !agenda.reached(lapse)) pending.push({ space, entry });
      }
    }
    return new Stock(without(heldIn(among, spaces, agenda.now), excluded), pending);
  }

  private level(
    among: readonly AddressSpace[],
    agenda: Agenda,
    set: Level['set'],
    isUsedLocally: boolean,
    stock: Stock,
    needs: readonly Need[],
    exact: readonly Prefix[],
    usedIn: Level['usedIn'],
  ): Level {
    const { context } = this;
    const { waiting, clashes, journal } = this.parts;
    const markets = new Map(
      among.map((space) => [space, new Market(context, space, waiting.refusalsIn(space), agenda.now)]),
    );
    const { kept } = journal.decisions;
    return {
      context,
      agenda,
      set,
      isUsedLocally,
      markets,
      stock,
      needs,
      exact,
      clashed: clashes.suspended,
      kept,
      usedIn,
    };
  }
}
