import type { Address } from '../../address/address.js';
import { contains, type Range, rangeOf } from '../../address/range.js';
import { relativeRange } from '../../address/scope.js';
import { formatPrefix, formatRange } from '../../address/text.js';
import type { Obstacle } from '../../masc/views.js';
import { allowanceOf, type Clocks, endOf, startOf } from '../clocks.js';
import { IN_POOL, prefixEnd } from '../granting/selection.js';
import { type Lease, LeaseError } from '../lease.js';
import { isGrantable } from '../pool/segments.js';
import { isInShare } from '../pool/share.js';
import type { LeaseSettings } from '../settings.js';
import type { LeaseTable } from '../table/table.js';

export const OUTSIDE = 'is outside the space that this node leases from';

/** The numbers of leases and of addresses that an import adds to the table. */
interface Growth {
  readonly leases: number;
  readonly addresses: number;
}

/** Decides which groups that are already in use can be adopted as leases, how many, and for how long. */
export class Admission {
  constructor(
    readonly table: LeaseTable,
    private readonly settings: LeaseSettings,
    private readonly suspended: readonly Range[],
    private readonly obstacle: Obstacle | undefined,
    private readonly clocks: Clocks,
  ) {}

  /**
   * Whether this server may lease a group: leasing is enabled, and the group is in grantable space and in this server's
   * share.
   */
  isOurs(address: Address): boolean {
    const { disabled, share } = this.settings;
    return (
      !disabled && isGrantable(this.table.pool.freeListOf(address)?.segment) && isInShare(address, share)
    );
  }

  /**
   * Returns the reason why an unleased group cannot be leased, as a clause to follow its address, or undefined if it
   * can be.
   */
  whyNotLeasable(address: Address): string | undefined {
    const { exclude, scopes, share } = this.settings;
    const segment = this.table.pool.freeListOf(address)?.segment;
    if (segment) {
      if (!isGrantable(segment)) return IN_POOL;
      const offer = this.table.pool.holderOf(address);
      if (offer) return `is on offer to the MADCAP client ${offer.client}`;
      if (!isInShare(address, share)) return "is in another server's share; see leases.shares";
      return segment.expires < this.clocks.now + 1 ? 'is in a prefix that is about to expire' : undefined;
    }
    const excluded = exclude.find((prefix) => contains(rangeOf(prefix), address));
    if (excluded) return `is in ${formatPrefix(excluded)}, which is excluded`;
    const scope = scopes.find((scope) => contains(relativeRange(scope), address));
    if (scope)
      return `is in the top /24 of the scope ${formatRange(scope)}, which is reserved for scope-relative addresses`;
    return this.suspended.some((range) => contains(range, address))
      ? 'is in a prefix that is in a clash; see "mascctl show clashes"'
      : OUTSIDE;
  }

  /** Returns the times for a kept lease of these addresses, or undefined if any of them is outside the space. */
  keptTimes(
    addresses: readonly Address[],
    before?: Lease,
  ): Pick<Lease, 'start' | 'expires' | 'heldUntil' | 'keep'> | undefined {
    const { clocks } = this;
    const keep = Math.min(before?.keep ?? Infinity, this.settings.maxTime);
    const expires = Math.min(endOf(clocks, keep), prefixEnd(this.table, addresses));
    if (expires === -Infinity) return undefined;
    return {
      start: Math.min(startOf(clocks), before?.start ?? Infinity),
      expires,
      heldUntil: Math.max(expires + allowanceOf(clocks), before?.heldUntil ?? 0),
      keep,
    };
  }

  /** Throws unless leases may be changed now, and the limits allow this many more leases and addresses. */
  admit({ leases, addresses }: Growth): void {
    const { table, obstacle } = this;
    const { disabled, maxLeases, maxTotalAddresses } = this.settings;
    if (disabled) throw new LeaseError('disabled', disabled);
    if (obstacle && (obstacle.stops === 'all' || addresses > 0))
      throw new LeaseError('obstacle', `nothing is imported for now. ${obstacle.text}`);
    if (leases > 0 && table.leases.size + leases > maxLeases)
      throw new LeaseError(
        'limit',
        `there would be ${table.leases.size + leases} leases, and leases.max-leases allows ${maxLeases}`,
      );
    if (addresses > 0 && table.leased + addresses > maxTotalAddresses)
      throw new LeaseError(
        'limit',
        `${table.leased + addresses} addresses would be leased, and leases.max-total-addresses allows ${maxTotalAddresses}`,
      );
  }
}
