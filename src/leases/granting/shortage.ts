import { lengthOf, overlapOf, prefixesOf, sameRange } from '../../address/range.js';
import { formatAddress, formatRange } from '../../address/text.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { HOUR } from '../../time/duration.js';
import type { LeaseRequest } from '../lease.js';
import type { LeaseTable } from '../table/table.js';
import { suits, type Unmet } from './selection.js';

/** How many places are remembered. The problem needs only one, and each is looked at every second. */
const MOST_PLACES = 16;
/** After this long without another refusal, the asker is taken to have given up, and one free address is room. */
const PATIENCE: Seconds = HOUR;

type Place = Pick<LeaseRequest, 'family' | 'scope' | 'within'>;

interface Refused {
  readonly place: Place;
  /** What `roomIn` counted at the time although it cannot be given out, such as flooded addresses. */
  readonly unusable: number;
  readonly wanted: number;
  /** On the monotonic clock. */
  readonly at: Seconds;
}

/** The places in which a request was refused for want of room, with no more to be claimed, until there is room. */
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

  /** The places that still have no room, in words. */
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
