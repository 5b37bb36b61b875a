// An import from end to end: a look into the history, and then one transaction.
import type { Seconds } from '../../time/clock.js';
import type { Batches } from '../batches.js';
import type { Entry, HistoryKey } from '../history.js';
import type { Lease } from '../lease.js';
import { each, type Pace } from '../pace.js';
import type { Write } from '../store.js';
import type { LeaseTable } from '../table.js';
import type { Adoption, AdoptOptions, Row } from './adoption.js';
import { decide } from './decide.js';
import type { Ground } from './ground.js';
import { type FormerNames, Ties } from './ties.js';

/** How many of a lease's entries are searched for a renaming, and of how many leases at once. */
const PAST = { entries: 1000, atOnce: 8 };

export interface AdoptHost {
  readonly engine: {
    look<T>(read: (table: LeaseTable) => T): Promise<T>;
    history(key: HistoryKey, limit: number): Promise<Entry[]>;
    cautions(leases: readonly Lease[]): Promise<string[]>;
  };
  readonly batches: Batches;
  readonly pace: Pace;
  now(): Seconds;
  ground(): Ground;
  /** Counts up whenever space is lost. */
  losses(): number;
}

export async function adopt(rows: readonly Row[], options: AdoptOptions, host: AdoptHost): Promise<Adoption> {
  const { engine, batches, pace } = host;
  const { by, dryRun = false, partial = false, signal } = options;
  const ties = await engine.look((table) => new Ties(table));
  ties.former = await formerNames(await pace.run(ties.strangers(rows), signal), host, signal);

  return batches.alone(!dryRun, async () => {
    // Prefixes may come and go between two slices.
    for (;;) {
      const [losses, ground] = [host.losses(), host.ground()];
      const { changes, unkept, ...outcome } = await pace.run(decide(rows, ground, ties, options), signal);
      const writes: Write[] = [];
      const leases: Lease[] = [];
      const growth = { leases: 0, addresses: 0 };
      const time = host.now();
      const [granted, edited] = [
        { time, action: 'granted', by } as const,
        { time, action: 'edited', by } as const,
      ];
      await pace.run(
        each(changes, ({ before, after }) => {
          writes.push({ before, after, deed: before ? edited : granted });
          leases.push(after);
          growth.leases += Number(!before);
          growth.addresses += after.addresses.length - (before?.addresses.length ?? 0);
        }),
        signal,
      );
      const warnings = [...unkeptWarning(unkept), ...(await engine.cautions(leases))];
      signal?.throwIfAborted();
      if (losses !== host.losses()) continue;
      if (changes.length > 0) host.ground().admit(growth);
      const isSaved = !dryRun && (partial || outcome.refused.length === 0);
      if (isSaved) options.onSaving?.();
      return {
        writes: isSaved ? writes : [],
        result: {
          ...outcome,
          isSaved,
          warnings,
          granted: growth.leases,
          edited: changes.length - growth.leases,
        },
      };
    }
  });
}

/** The history keeps the entries of a lease for as long as it runs. */
async function formerNames(
  ids: ReadonlySet<string>,
  { engine, pace }: AdoptHost,
  signal: AbortSignal | undefined,
): Promise<FormerNames> {
  const former = new Map<string, Set<string | undefined>>();
  const all = [...ids];
  for (let at = 0; at < all.length; at += PAST.atOnce) {
    const pasts = all.slice(at, at + PAST.atOnce).map((id) => engine.history({ id }, PAST.entries));
    for (const { id, action, formerName } of (await Promise.all(pasts)).flat())
      if (action === 'renamed')
        former.set(id, (former.get(id) ?? new Set<string | undefined>()).add(formerName));
    await pace.rest(signal);
  }
  return former;
}

function unkeptWarning(unkept: readonly Lease[]): string[] {
  const [first] = unkept;
  if (!first) return [];
  const which = `The lease ${JSON.stringify(first.name ?? first.id)}${unkept.length > 1 ? ` and ${unkept.length - 1} more` : ''}`;
  return [`${which} existed already without being kept, and will expire unless renewed.`];
}
