import type { Identifier } from '../../../address/identifier.js';
import { covers, intersection, MULTICAST, overlaps, type Prefix } from '../../../address/prefix.js';
import { lengthOf, overlapOf, prefixesOf, type Range, rangeOf } from '../../../address/range.js';
import { formatPrefix, formatRange } from '../../../address/text.js';
import type { MapRangeJson } from '../../../api/schemas/observe.js';
import { type CellJson, MAX_CELLS } from '../../../api/schemas/search.js';
import type { MapJson, MapSpaceJson } from '../../../api/types.js';
import { TLD_ID } from '../../../masc/settings.js';
import type { Holder } from '../../../masc/views.js';
import { Role } from '../../../masc/wire/claim.js';
import { Refusal } from '../../host/api/request.js';
import type { Handler } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';
import { occupancyOf } from '../leases/search/occupancy.js';
import { type Requester, Scanner } from '../leases/search/scanner.js';
import { domainJson, lapsedJson } from '../masc/json.js';
import { lapsedIn } from '../masc/lapsed.js';
import { survey } from './survey.js';

const MAX_SPACES = 32;

interface Space {
  readonly kind: MapSpaceJson['kind'];
  readonly owner: Identifier;
  readonly prefix: Prefix;
}

export function mapRoute(daemon: Daemon): Handler<'GET /v1/map'> {
  return async ({ range }, { response }) => {
    const all = daemon.config.leases.ranges.flatMap(
      (own) => overlapOf(own, range ? rangeOf(range) : own) ?? [],
    );
    const ranges = await rangesJson(all.slice(0, MAX_SPACES), daemon, response);
    const { omitted, ...rest } = spacesJson(daemon, range);
    return { ...rest, ranges, omitted: omitted + all.length - ranges.length };
  };
}

async function rangesJson(
  ranges: readonly Range[],
  { leases }: Daemon,
  requester: Requester,
): Promise<MapRangeJson[]> {
  // The map leaves out the lease counts while the shared database is down, rather than fail, because it is needed most
  // when something is wrong.
  const isSkipped = ranges.length === 0 || (leases.isShared && leases.status.storeFailure !== undefined);
  const grids = isSkipped
    ? []
    : await occupancyOf(ranges, MAX_CELLS, Scanner.of(leases), requester).catch((error) => {
        if (error instanceof Refusal) return [];
        throw error;
      });
  const leasedIn = ({ active, future, suspended, lost }: CellJson): number =>
    active + future + suspended + lost;
  return ranges.map((range, index) => {
    const [prefix, second] = prefixesOf(range);
    const cells = grids[index];
    return {
      range: prefix && !second ? formatPrefix(prefix) : formatRange(range),
      addresses: lengthOf(range),
      leased: cells?.reduce((sum, cell) => sum + leasedIn(cell), 0),
      slices: cells?.map((cell) => leasedIn(cell) / cell.addresses) ?? [],
    };
  });
}

function spacesJson({ node, config }: Daemon, range: Prefix | undefined): Omit<MapJson, 'ranges'> {
  const { domain, pools } = config.masc;
  const holders = (range ? [range] : Object.values(MULTICAST)).flatMap((prefix) => node.holders(prefix));
  const { managed, local, suspended } = node.addressSets();
  // A leaf domain, which has no children, uses the space that it has won without claiming it from itself, so its local
  // prefixes are added as if they were claims.
  for (const holding of node.status().leaf ? [...local, ...suspended] : []) {
    holders.push({
      ...holding,
      domain,
      node: config.masc.node,
      role: Role.CHILD,
      pending: false,
      parent: domain,
    });
  }
  const spaces = [
    ...pools.map((prefix): Space => ({ kind: 'pool', owner: TLD_ID, prefix })),
    ...parentSpaces(holders),
    ...managed.map((prefix): Space => ({ kind: 'managed', owner: domain, prefix })),
  ].filter(({ prefix }) => !range || overlaps(prefix, range));
  const clashes = node.clashes();
  const lapsed = lapsedIn(node, range);
  const outside = lapsed.filter(
    (each) => !spaces.some(({ owner, prefix }) => each.parent === owner && covers(prefix, each)),
  );
  return {
    domain: domainJson(domain),
    spaces: spaces.slice(0, MAX_SPACES).map(({ kind, owner, prefix }) => {
      const view = intersection(prefix, range ?? prefix);
      const inside = holders.filter(
        (holder) =>
          holder.parent === owner &&
          (holder.role === Role.CHILD) === (kind === 'managed') &&
          overlaps(holder, view),
      );
      return {
        kind,
        domain: kind === 'pool' ? undefined : domainJson(owner),
        ...survey(
          view,
          inside,
          domain,
          clashes,
          lapsed.filter((each) => each.parent === owner && overlaps(each, view)),
        ),
      };
    }),
    lapsedOutside: outside.slice(0, MAX_SPACES).map((each) => lapsedJson(each, domain)),
    omitted: Math.max(0, spaces.length - MAX_SPACES),
  };
}

/**
 * Returns the spaces that parents offer. A parent whose space has grown has nested offers, of which only the widest is
 * returned.
 */
function parentSpaces(holders: readonly Holder[]): Space[] {
  const spaces: Space[] = [];
  const last = new Map<Identifier, Prefix>();
  for (const holder of holders) {
    const outer = last.get(holder.domain);
    if (holder.parent !== undefined || (outer && covers(outer, holder))) continue;
    last.set(holder.domain, holder);
    spaces.push({ kind: 'parent', owner: holder.domain, prefix: holder });
  }
  return spaces;
}
