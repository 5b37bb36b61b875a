// An import adopts streams that are already in use as kept leases. It first searches the history for renamed leases,
// and then decides and saves everything in one transaction.

import { andMore } from '../../address/words.js';
import type { Seconds } from '../../time/clock.js';
import { each, type Pace } from '../../time/slices.js';
import { prefixEnd } from '../granting/selection.js';
import type { Entry, HistoryKey } from '../history.js';
import type { Lease } from '../lease.js';
import type { Write } from '../store.js';
import type { Batches } from '../table/batches.js';
import { MOST_CAUTIONS } from '../table/cautions.js';
import type { LeaseTable } from '../table/table.js';
import type { Admission } from './admission.js';
import type { Adoption, AdoptOptions, Row } from './adoption.js';
import { decide } from './decide.js';
import { type FormerNames, Ownership } from './ownership.js';

/**
 * These numbers limit the search of the history for leases' former names. It reads up to `entries` entries for each
 * lease, searches for `atOnce` leases together, and gives up after `inVain` leases that were never renamed. Each search
 * may read the whole history, so without a limit a file that gives every group another name would take hours.
 */
const PAST = { entries: 1000, atOnce: 8, inVain: 200 };

interface AdoptHost {
  readonly engine: {
    look<T>(read: (table: LeaseTable) => T): Promise<T>;
    history(key: HistoryKey, limit: number): Promise<Entry[]>;
    cautions(leases: readonly Lease[]): Promise<string[]>;
  };
  readonly batches: Batches;
  readonly pace: Pace;
  now(): Seconds;
  admission(): Admission;
  /** `losses` grows whenever space is lost, which tells the import that its decision may be out of date. */
  losses(): number;
}

export async function adopt(rows: readonly Row[], options: AdoptOptions, host: AdoptHost): Promise<Adoption> {
  const { engine, batches, pace } = host;
  const { by, dryRun = false, partial = false, signal } = options;
  const ownership = await engine.look((table) => new Ownership(table));
  const { former, unsearched } = await formerNames(
    await pace.run(ownership.leasesUnderOtherNames(rows), signal),
    host,
    signal,
  );
  ownership.former = former;

  const { losses, leases, ...adoption } = await batches.alone(!dryRun, async () => {
    // Space may be lost between two time slices. The decision is then made again from the beginning.
    for (;;) {
      const [losses, admission] = [host.losses(), host.admission()];
      const { changes, unkept, remarks, ...outcome } = await pace.run(
        decide(rows, admission, ownership, options),
        signal,
      );
      const writes: Write[] = [];
      const leases: Lease[] = [];
      const madeKept: Lease[] = [];
      const growth = { leases: 0, addresses: 0 };
      const time = host.now();
      const [granted, edited] = [
        { time, action: 'granted', by } as const,
        { time, action: 'edited', by } as const,
      ];
      await pace.run(
        each(changes, ({ before, after }) => {
          writes.push({ before, after, audit: before ? edited : granted });
          leases.push(after);
          if (before && before.keep === undefined && after.keep !== undefined) madeKept.push(after);
          growth.leases += Number(!before);
          growth.addresses += after.addresses.length - (before?.addresses.length ?? 0);
        }),
        signal,
      );
      const warnings = [
        ...warningOf(unkept, 'existed already without being kept, and will expire unless renewed'),
        ...warningOf(
          madeKept,
          'existed already without being kept, and will be kept with what the file adds',
        ),
        ...(unsearched > 0 && outcome.refused.length > 0
          ? [
              `So many groups are leased under other names that ${unsearched} leases were not checked for having been renamed.`,
            ]
          : []),
        ...remarks.slice(0, MOST_CAUTIONS),
        ...(remarks.length > MOST_CAUTIONS
          ? [`There are ${remarks.length - MOST_CAUTIONS} more such warnings.`]
          : []),
        ...(await engine.cautions(leases)),
      ];
      signal?.throwIfAborted();
      if (losses !== host.losses()) continue;
      if (changes.length > 0) host.admission().admit(growth);
      const isSaved = !dryRun && (partial || outcome.refused.length === 0);
      if (isSaved) options.onSaving?.();
      return {
        writes: isSaved ? writes : [],
        result: {
          ...outcome,
          losses,
          leases,
          isSaved,
          warnings,
          granted: growth.leases,
          edited: changes.length - growth.leases,
        },
      };
    }
  });
  if (!adoption.isSaved || losses === host.losses()) return adoption;
  // Space was lost during the save. The new leases were not in the table yet, so no event has reported them as lost or
  // suspended.
  const { table } = host.admission();
  const stranded: Lease[] = [];
  await pace.run(
    each(leases, (lease) => prefixEnd(table, lease.addresses) === -Infinity && stranded.push(lease)),
  );
  const text =
    'lay in space that was lost or suspended while the import was saved; see "mascctl show status"';
  return { ...adoption, warnings: [...warningOf(stranded, text), ...adoption.warnings] };
}

/** Looks up the former names of leases in the history, which keeps a lease's entries for as long as the lease runs. */
async function formerNames(
  ids: readonly string[],
  { engine, pace }: AdoptHost,
  signal: AbortSignal | undefined,
): Promise<{ former: FormerNames; unsearched: number }> {
  const former = new Map<string, Set<string | undefined>>();
  let at = 0;
  for (; at < ids.length && at - former.size < PAST.inVain; at += PAST.atOnce) {
    const pasts = ids.slice(at, at + PAST.atOnce).map((id) => engine.history({ id }, PAST.entries));
    for (const { id, action, formerName } of (await Promise.all(pasts)).flat())
      if (action === 'renamed')
        former.set(id, (former.get(id) ?? new Set<string | undefined>()).add(formerName));
    await pace.rest(signal);
  }
  return { former, unsearched: Math.max(0, ids.length - at) };
}

function warningOf(leases: readonly Lease[], text: string): string[] {
  const [first] = leases;
  if (!first) return [];
  const which = `The lease ${JSON.stringify(first.name ?? first.id)}${andMore(leases.length)}`;
  return [`${which} ${text}.`];
}
