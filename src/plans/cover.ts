// Suggests a few prefixes, to be claimed or added to leases.ranges, that would cover the imported groups that lie
// outside the node's space.
import { type Address, commonBits, compareAddresses, truncate, widthOf } from '../address/address.js';
import { covers, MULTICAST, overlaps, type Prefix, prefixAt, sizeOf } from '../address/prefix.js';
import { PrefixSet, touches, without } from '../address/prefix-set.js';
import { formatAddress, formatPrefix, parsePrefix } from '../address/text.js';
import { foreignHolders, type Neighbours } from '../masc/foreign.js';
import { Role } from '../masc/wire/claim.js';
import type { Work } from '../time/slices.js';

type Via = 'leases.ranges' | 'claim';
type Advice = { prefix: string; via: Via }[];
/** Says how the node could get the whole of a prefix, or returns undefined if it could not. */
type Way = (prefix: Prefix) => Via | undefined;

/**
 * How many prefixes to suggest. `wanted` is as many as an operator would like to type. Up to `most` are given where
 * other domains' space lies between the groups.
 */
const COUNT = { wanted: 8, most: 64 };
/**
 * Suggested prefixes are rounded up to blocks of 256 addresses where possible, since operators rarely plan in smaller
 * units.
 */
const BLOCK_BITS = 8;
const MOST_BLOCKS = 65_536;

/**
 * Decides how the node can get a prefix. Space that MASC shares out must be claimed, and the operator may add any
 * other to leases.ranges.
 */
export function wayOf(daemon: Neighbours): Way {
  const { pools, exclude } = daemon.config.masc;
  const known = daemon.node.outlook().pools;
  const mayList = knowsPools(daemon);
  return (prefix) => {
    if (foreignHolders(prefix, daemon).length > 0) return undefined;
    const shared = [...pools, ...daemon.node.holders(prefix)].filter((space) => overlaps(space, prefix));
    if (shared.length === 0) return mayList && !touches(known, prefix) ? 'leases.ranges' : undefined;
    const isClaimable = shared.some((space) => covers(space, prefix));
    return isClaimable && !exclude.some((hole) => overlaps(hole, prefix)) ? 'claim' : undefined;
  };
}

/**
 * Whether the node knows the pools, which are the ranges from which MASC domains claim. It does not if its parent runs
 * an older release that sends no pools, or has not been reached. The node then knows only what its parents offer.
 */
function knowsPools({ node, config: { masc } }: Neighbours): boolean {
  const offered = Object.values(MULTICAST)
    .flatMap((all) => node.holders(all))
    .filter(({ role }) => role === Role.PARENT);
  if (offered.length === 0 && !masc.peers.some(({ localRole }) => localRole === Role.CHILD)) return true;
  return without([...node.outlook().pools], [...offered, ...masc.pools]).length > 0;
}

/**
 * Returns a warning that explains why the first of `groups` outside the suggested prefixes (`advice`) got no
 * suggestion. The list is empty if there is no such group, or no explanation is needed.
 */
export function* uncovered(groups: readonly Address[], advice: Advice, daemon: Neighbours): Work<string[]> {
  const covered = new PrefixSet(advice.map(({ prefix }) => parsePrefix(prefix)));
  for (const group of groups) {
    yield;
    if (covered.touches(prefixAt(group))) continue;
    if (daemon.node.holders(group).length > 0 || touches(daemon.config.masc.pools, prefixAt(group)))
      return [];
    const text = formatAddress(group);
    if (touches(daemon.node.outlook().pools, prefixAt(group)))
      return [
        `${text} is in a MASC pool, but no parent offers it. Have the parent claim a prefix around it for its children, and then claim it here.`,
      ];
    return knowsPools(daemon)
      ? []
      : [
          `This node has not learnt its parent's pools, so it cannot tell whether MASC shares out ${text}. Add it to leases.ranges only if it lies outside the pools of every domain above.`,
        ];
  }
  return [];
}

interface Span {
  first: Address;
  last: Address;
}

interface Part {
  readonly spans: readonly Span[];
  readonly prefix: Prefix;
  readonly via: Via | undefined;
}

export function* cover(groups: readonly Address[], way: Way): Work<Advice> {
  const blocks = new Map<Address, Span>();
  for (const group of groups) {
    const block = truncate(group, widthOf(group) - BLOCK_BITS);
    const span = blocks.get(block);
    if (!span && blocks.size < MOST_BLOCKS) blocks.set(block, { first: group, last: group });
    else if (span && group < span.first) span.first = group;
    else if (span && group > span.last) span.last = group;
    yield;
  }
  const partOf = (spans: readonly Span[]): Part => {
    const [{ first }, { last }] = [spans[0] as Span, spans.at(-1) as Span];
    const tight = prefixAt(first, commonBits(first, last));
    const round = prefixAt(first, Math.min(tight.length, widthOf(first) - BLOCK_BITS));
    const via = way(round);
    return via ? { spans, prefix: round, via } : { spans, prefix: tight, via: way(tight) };
  };
  // A suggested prefix never spans two IPv4 /8s or two IPv6 scopes.
  const realms = new Map<Address, Span[]>();
  for (const span of [...blocks.values()].sort((a, b) => compareAddresses(a.first, b.first))) {
    const realm = truncate(span.first, widthOf(span.first) === 32 ? 8 : 16);
    if (!realms.get(realm)?.push(span)) realms.set(realm, [span]);
    yield;
  }
  const parts = [...realms.values()].slice(0, COUNT.most).map(partOf);
  const wasteOf = ({ spans, prefix, via }: Part): number => {
    if (spans.length === 1) return 0;
    if (!via) return Infinity;
    return parts.length < COUNT.wanted ? sizeOf(prefix) - spans.length * 2 ** BLOCK_BITS : 0;
  };
  while (parts.length < COUNT.most) {
    const wastes = parts.map(wasteOf);
    const at = wastes.indexOf(Math.max(...wastes));
    if (!((wastes[at] ?? 0) > 0)) break;
    const { spans, prefix } = parts[at] as Part;
    const upper = spans.findIndex(({ first }) => commonBits(first, prefix.address) === prefix.length);
    parts.splice(at, 1, partOf(spans.slice(0, upper)), partOf(spans.slice(upper)));
    yield;
  }
  return parts.flatMap(({ prefix, via }) => (via ? { prefix: formatPrefix(prefix), via } : []));
}
