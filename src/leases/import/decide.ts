// Streams to kept leases. It changes nothing itself.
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
  /** Leases that the file names, and that will expire all the same. */
  readonly unkept: readonly Lease[];
  /** What `warningsOf` says of the leases that change. */
  readonly remarks: readonly string[];
}

const NOTHING = { labels: {}, streams: [] };
/** Causes that are given for one line. */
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
      : admission.hindrance(row.address);
    const isOutside = why === OUTSIDE || why === IN_POOL;
    const domain = isOutside ? foreignDomain?.(row.address) : undefined;
    if (why) refuse(row, domain === undefined ? why : `belongs to domain ${domain}`);
    if (isOutside && domain === undefined) outside.push(row.address);
    yield;
  }

  // That a row does not fit shows only in its lease. Its line may reach into others, so all is done again without it.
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

/** Undefined if it would gain groups, but cannot be renewed. */
function leaseOf(
  { before, name, gained }: Placement,
  addresses: readonly Address[],
  details: string | undefined,
  admission: Admission,
  newId: () => string,
): Lease | undefined {
  const isDescribedOnly = before !== undefined && gained.length === 0;
  const times =
    isDescribedOnly && before.keep !== undefined ? undefined : admission.keeping(addresses, before);
  if (!times) return isDescribedOnly ? { ...before, details } : undefined;
  const { start, expires, heldUntil, keep } = times;
  const id = before?.id ?? newId();
  return { id, name, client: undefined, addresses, start, expires, heldUntil, keep, shared: false, details };
}
