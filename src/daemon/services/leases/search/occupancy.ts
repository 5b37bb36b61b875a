import { type Address, offset } from '../../../../address/address.js';
import { contains, lengthOf, overlapOf, type Range } from '../../../../address/range.js';
import { formatAddress } from '../../../../address/text.js';
import type { CellJson } from '../../../../api/schemas/search.js';
import type { LeaseState } from '../../../../leases/lease.js';
import type { Requester, Scanner } from './scanner.js';

type Cell = CellJson & Record<LeaseState, number>;

/**
 * Divides each range into at most `count` cells, and counts the leased addresses in each cell by the state of their
 * lease. One pass over the leases serves all ranges.
 */
export async function occupancyOf(
  ranges: readonly Range[],
  count: number,
  scanner: Scanner,
  requester: Requester,
): Promise<CellJson[][]> {
  const { engine } = scanner;
  const grids = ranges.map((range) => gridOf(range, count, engine.status.segments));
  await scanner.each(ranges, requester, (lease) => {
    let state: LeaseState | undefined;
    for (const address of lease.addresses) {
      for (const { range, cellOf } of grids) {
        if (!contains(range, address)) continue;
        state ??= engine.stateOf(lease);
        cellOf(address)[state]++;
      }
    }
  });
  return grids.map(({ cells }) => cells);
}

function gridOf(
  range: Range,
  count: number,
  segments: readonly Range[],
): { range: Range; cells: Cell[]; cellOf: (address: Address) => Cell } {
  const start = BigInt(range.first);
  const size = (BigInt(range.last) - start) / BigInt(count) + 1n;
  const inside = segments.filter((segment) => overlapOf(segment, range));
  const cells: Cell[] = [];
  for (let first = range.first; first <= range.last; first = offset(first, size)) {
    const part = overlapOf({ first, last: offset(first, size - 1n) }, range) as Range;
    const shares = inside.flatMap((segment) => overlapOf(segment, part) ?? []);
    cells.push({
      first: formatAddress(first),
      last: formatAddress(part.last),
      addresses: lengthOf(part),
      leasable: shares.reduce((sum, share) => sum + lengthOf(share), 0),
      active: 0,
      future: 0,
      suspended: 0,
      lost: 0,
    });
  }
  const [ipv4Start, ipv4Size] = [Number(start), Number(size)];
  const indexOf = (address: Address): number =>
    typeof address === 'number'
      ? Math.floor((address - ipv4Start) / ipv4Size)
      : Number((address - start) / size);
  return { range, cells, cellOf: (address) => cells[indexOf(address)] as Cell };
}
