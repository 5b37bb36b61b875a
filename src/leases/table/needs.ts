import { type Address, compareAddresses, offset, widthOf } from '../../address/address.js';
import { lastAddress, type Prefix } from '../../address/prefix.js';
import { aggregate, PrefixSet } from '../../address/prefix-set.js';
import {
  contains,
  overlapOf,
  prefixesOf,
  type Range,
  rangeOf,
  rangesOf,
  remainder,
} from '../../address/range.js';
import { BoundedMap } from '../../time/bounded-map.js';
import { DAY } from '../../time/duration.js';
import type { Lease } from '../lease.js';
import { BLOCK_BITS, blockOf } from '../pool/pool.js';
import type { LeaseSettings } from '../settings.js';

interface Table {
  readonly pool: { takenBlocks(): Iterable<Address> };
  leaseOf(address: Address): Lease | undefined;
}

type Rules = Pick<LeaseSettings, 'ranges' | 'exclude'>;

/**
 * At most this many answers are cached. MASC asks which addresses the leases need once for each lapsed prefix (one that
 * ran out before the domain gave it up), and once for all other space.
 */
const MOST_ANSWERS = 1024;

const prefixOf = (block: Address): Prefix => ({ address: block, length: widthOf(block) - BLOCK_BITS });

/**
 * The addresses that leases need the domain to hold: those of kept leases, of any lease in `leases.ranges`, and of
 * leases that a jump of the clock has made outlast their prefix.
 *
 * MASC asks at every review, and the table may have a million leases. So each answer is remembered, and so is what
 * was found in each block of 256 addresses. A change of a lease only marks its blocks, and the next question drops
 * what was remembered about those.
 */
export class Needs {
  private rules: Rules | undefined;
  private readonly answers = new BoundedMap<string, { asked: PrefixSet; needed: readonly Prefix[] }>(
    MOST_ANSWERS,
    'drop-all',
  );
  private readonly byBlock = new Map<Address, readonly Range[]>();
  private readonly changed = new Set<Address>();

  constructor(private readonly table: Table) {}

  /** Marks a lease's blocks as changed. The table calls it whenever a lease enters, leaves or has its end moved. */
  note({ addresses }: Lease): void {
    if (this.rules) for (const address of addresses) this.changed.add(blockOf(address));
  }

  /**
   * Returns the needed addresses within `prefixes`, aggregated. An answer with `limit` prefixes may have been cut
   * short.
   */
  within(prefixes: readonly Prefix[], limit: number, rules: Rules): readonly Prefix[] {
    this.dropOutdated(rules);
    if (prefixes.length === 0) return [];
    const key = `${limit} ${prefixes.map(({ address, length }) => `${address}/${length}`)}`;
    let answer = this.answers.get(key);
    if (!answer) {
      const asked = new PrefixSet(prefixes);
      answer = { asked, needed: this.search(asked, limit, rules) };
      this.answers.set(key, answer);
    }
    return answer.needed;
  }

  private dropOutdated(rules: Rules): void {
    if (rules !== this.rules) {
      this.rules = rules;
      this.answers.clear();
      this.byBlock.clear();
    }
    for (const block of this.changed) {
      this.byBlock.delete(block);
      for (const [key, { asked }] of this.answers)
        if (asked.touches(prefixOf(block))) this.answers.delete(key);
    }
    this.changed.clear();
  }

  private search(asked: PrefixSet, limit: number, rules: Rules): Prefix[] {
    const blocks = [...this.table.pool.takenBlocks()].filter((block) => asked.touches(prefixOf(block)));
    const runs: { first: Address; last: Address }[] = [];
    for (const block of blocks.sort(compareAddresses)) {
      if (runs.length >= limit) break;
      const needed = this.neededInBlock(block, rules);
      for (const part of asked.overlapping(prefixOf(block)).map(rangeOf)) {
        for (const { first, last } of needed.flatMap((range) => overlapOf(range, part) ?? [])) {
          const open = runs.at(-1);
          if (open && offset(open.last, 1) === first) open.last = last;
          else runs.push({ first, last });
        }
      }
    }
    return aggregate(runs.flatMap(prefixesOf)).slice(0, limit);
  }

  private neededInBlock(block: Address, { ranges, exclude }: Rules): readonly Range[] {
    const known = this.byBlock.get(block);
    if (known) return known;
    const addresses: Address[] = [];
    for (let at = block, last = lastAddress(prefixOf(block)); at <= last; at = offset(at, 1)) {
      const lease = this.table.leaseOf(at);
      if (
        lease &&
        (lease.keep !== undefined || outlastsItsEnd(lease) || ranges.some((range) => contains(range, at)))
      )
        addresses.push(at);
    }
    const holes = exclude.map(rangeOf);
    const needed = rangesOf(addresses).flatMap((range) => remainder(range, holes));
    this.byBlock.set(block, needed);
    return needed;
  }
}

/**
 * Whether a clock step has moved a lease's end. The store does not record that, so a hold of more than a day past
 * `expires` counts as a move too: a MADCAP lease's extra time is far shorter.
 */
function outlastsItsEnd({ moved, heldUntil, expires }: Lease): boolean {
  return (moved?.by ?? 0) > 0 || heldUntil - expires > DAY;
}
