import { lengthOf, overlapOf, prefixesOf, sameRange } from '../../address/range.js';
import { formatAddress, formatRange } from '../../address/text.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { HOUR } from '../../time/duration.js';
import type { LeaseRequest } from '../lease.js';
import type { LeaseTable } from '../table/table.js';
import { suits, type Unmet } from './selection.js';

/**
 * At most this many places (families, scopes or ranges) are remembered as full. One is enough to raise the
 * `leases-full` problem, and each costs a check whenever the problems are polled.
 */
const MOST_PLACES = 16;
/**
 * After this long without another refusal, the client is assumed to have given up, and one free address ends the
 * shortage.
 */
const PATIENCE: Seconds = HOUR;

type Place = Pick<LeaseRequest, 'family' | 'scope' | 'within'>;

interface Refused {
  readonly place: Place;
  /**
   * `unusable` is how many addresses `roomIn` counted as free at the refusal although the request could not get them,
   * such as those that switches flood.
   */
  readonly unusable: number;
  readonly wanted: number;
  /** `at` is the time of the latest refusal, on the monotonic clock. */
  readonly at: Seconds;
}

/**
 * Tracks the places (a family, scope or range) where a request was refused because too few addresses were free and no
 * more could be claimed. A place is forgotten once it has room again.
 */
export class Shortage {
  private readonly refused = new Map<string, Refused>();

  constructor(
    private readonly table: LeaseTable,
    private readonly clock: Clock,
  ) {}

  note({ unmet, found }: Unmet): void {
    const { family, scope, within, count } = unmet;
    const place = { family, scope, within };
    const name = nameOf(place);
    if (this.refused.size >= MOST_PLACES && !this.refused.has(name)) return;
    const { size, free } = this.roomIn(place);
    // A range in which this node has no space at all is the asker's mistake, and the refusal tells them so.
    if (size === 0 && within) return;
    const wanted = Math.max(1, count?.min ?? 1);
    this.refused.set(name, { place, unusable: free - found, wanted, at: this.clock.monotonic() });
  }

  /** Returns the names of the places that are still full, for the `leases-full` problem. */
  places(): string[] {
    for (const [name, { place, unusable, wanted, at }] of this.refused) {
      const { size, free } = this.roomIn(place);
      const isRecent = this.clock.monotonic() - at < PATIENCE;
      const isShort = isRecent ? free - unusable < wanted : size > 0 && free - unusable < 1;
      if (!isShort) this.refused.delete(name);
    }
    return [...this.refused.keys()];
  }

  private roomIn(place: Place): { size: number; free: number } {
    const { pool } = this.table;
    let [size, free] = [0, 0];
    for (const { segment, taken } of pool.freeLists) {
      if (segment.closed || !suits(segment, place)) continue;
      const part = (place.within && overlapOf(segment, place.within)) ?? segment;
      const used = sameRange(part, segment)
        ? taken
        : prefixesOf(part).reduce((sum, prefix) => sum + pool.takenIn(prefix), 0);
      size += lengthOf(part);
      free += lengthOf(part) - used;
    }
    return { size, free };
  }
}

function nameOf({ family, scope, within }: Place): string {
  if (within) return formatRange(within);
  return scope === undefined ? `IPv${family}` : `the scope ${formatAddress(scope)}`;
}
