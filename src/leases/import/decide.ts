// Decides which kept leases an import makes or changes, and which lines it refuses. It changes nothing itself.
import type { Address } from '../../address/address.js';
import { formatAddress } from '../../address/text.js';
import type { Work } from '../../time/slices.js';
import { detailsOf, packDetails } from '../details.js';
import { IN_POOL } from '../granting/selection.js';
import type { Lease } from '../lease.js';
import { type Admission, OUTSIDE } from './admission.js';
import type { AdoptOptions, Fate, Line, RefusedLine, Row } from './adoption.js';
import { merge } from './merge.js';
import { holderText, type Ownership } from './ownership.js';
import { type Placement, place } from './place.js';
import { RelatedRows } from './related-rows.js';

interface Decision {
  readonly changes: readonly { readonly before: Lease | undefined; readonly after: Lease }[];
  readonly fates: readonly Fate[];
  readonly refused: readonly RefusedLine[];
  readonly outside: readonly Address[];
  /** `unkept` has the existing leases that match the file unchanged but are not kept, and so will still expire. */
  readonly unkept: readonly Lease[];
  /** `remarks` has the warnings that `warningsOf` gave about the new and changed leases. */
  readonly remarks: readonly string[];
}

const NOTHING = { labels: {}, streams: [] };
/** At most this many reasons are reported for one refused line. */
const MOST_REASONS = 4;

export function* decide(
  rows: readonly Row[],
  admission: Admission,
  ownership: Ownership,
  {
    newId,
    foreignDomain,
    onlyNew = false,
    warningsOf,
  }: Pick<AdoptOptions, 'newId' | 'foreignDomain' | 'onlyNew' | 'warningsOf'>,
): Work<Decision> {
  const keyOf = ({ line, file }: Line): string | number => (file === undefined ? line : `${line} ${file}`);
  const reasons = new Map<string | number, string[]>();
  const refuse = (row: Row, why: string): void => {
    const said = reasons.get(keyOf(row)) ?? [];
    const reason = `${formatAddress(row.address)} ${why}`;
    if (said.length < MOST_REASONS && !said.includes(reason)) said.push(reason);
    reasons.set(keyOf(row), said);
  };

  const outside: Address[] = [];
  const isOwn = yield* ownership.test(rows, yield* RelatedRows.of(rows));
  for (const [index, row] of rows.entries()) {
    const holder = admission.table.leaseOf(row.address);
    const why = holder
      ? (onlyNew || !isOwn(index, holder)) && holderText(holder)
      : admission.whyNotLeasable(row.address);
    const isOutside = why === OUTSIDE || why === IN_POOL;
    const domain = isOutside ? foreignDomain?.(row.address) : undefined;
    if (why) refuse(row, domain === undefined ? why : `belongs to domain ${domain}`);
    if (isOutside && domain === undefined) outside.push(row.address);
    yield;
  }

  // Some rows turn out not to fit only when their lease is built. A refused line may have rows in other leases too, so
  // the placement is repeated without it, until no further line is refused.
  for (;;) {
    const refusals = reasons.size;
    const accepted: Row[] = [];
    const places: number[] = [];
    const fates: Fate[] = [];
    const refused: RefusedLine[] = [];
    const listed = new Set<string[]>();
    for (const [index, row] of rows.entries()) {
      const said = reasons.get(keyOf(row));
      fates.push('refused');
      if (!said) {
        accepted.push(row);
        places.push(index);
      } else if (!listed.has(said)) {
        listed.add(said);
        refused.push({ file: row.file, line: row.line, reason: said.join('; ') });
      }
      yield;
    }
    const changes: Decision['changes'][number][] = [];
    const unkept: Lease[] = [];
    const remarks: string[] = [];
    for (const placement of yield* place(accepted, admission.table, onlyNew)) {
      const { before, name } = placement;
      const own = placement.rows.map((index) => accepted[index] as Row);
      const named = own.map((row) => {
        const called = before ? ownership.nameIn(before, row.name) : (row.streamName ?? row.name ?? name);
        return called === row.name ? row : { ...row, name: called };
      });
      const merged = yield* merge(before ? detailsOf(before) : NOTHING, named);
      for (const [at, index] of placement.rows.entries())
        fates[places[index] as number] = merged.fates[at] as Fate;
      for (const [at, why] of merged.misfits) refuse(own[at] as Row, why);
      if (merged.misfits.size > 0 || own.length === 0) continue;
      if (!merged.details) {
        if (before && before.keep === undefined) unkept.push(before);
        continue;
      }
      const addresses = before?.addresses.concat(placement.gained) ?? placement.gained.slice();
      const after = leaseOf(
        placement,
        addresses,
        packDetails({ name, addresses }, merged.details),
        admission,
        newId,
      );
      if (after && warningsOf) remarks.push(...warningsOf(merged.details.streams));
      if (after) changes.push({ before, after });
      else
        for (const row of own.filter(({ address }) => !admission.table.leaseOf(address)))
          refuse(
            row,
            `cannot join the lease ${JSON.stringify(name ?? before?.id)}, whose prefix is lost or suspended`,
          );
    }
    if (reasons.size === refusals) return { changes, fates, refused, outside, unkept, remarks };
  }
}

/**
 * Builds the new or changed lease that a set of imported rows goes into. It returns undefined if the lease would gain
 * groups but its prefix is lost or suspended.
 */
function leaseOf(
  { before, name, gained }: Placement,
  addresses: readonly Address[],
  details: string | undefined,
  admission: Admission,
  newId: () => string,
): Lease | undefined {
  const isDescribedOnly = before !== undefined && gained.length === 0;
  const times =
    isDescribedOnly && before.keep !== undefined ? undefined : admission.keptTimes(addresses, before);
  if (!times) return isDescribedOnly ? { ...before, details } : undefined;
  const { start, expires, heldUntil, keep } = times;
  const id = before?.id ?? newId();
  return { id, name, client: undefined, addresses, start, expires, heldUntil, keep, shared: false, details };
}
