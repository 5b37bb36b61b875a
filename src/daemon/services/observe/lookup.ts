import type { Identifier } from '../../../address/identifier.js';
import { covers, prefixAt } from '../../../address/prefix.js';
import { contains } from '../../../address/range.js';
import { formatAddress, formatNode, formatPrefix } from '../../../address/text.js';
import type { HolderJson } from '../../../api/types.js';
import { isGrantable } from '../../../leases/pool/segments.js';
import type { Holder } from '../../../masc/views.js';
import { Role } from '../../../masc/wire/claim.js';
import { timeJson } from '../../../time/json.js';
import type { Handler } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';
import { leaseJson, streamJson } from '../leases/json.js';
import { Scanner } from '../leases/search/scanner.js';
import { subjectOf } from '../leases/search/subject.js';
import { domainJson, lapsedJson, peerCountJson, relationOf } from '../masc/json.js';
import { sightingJson } from '../sightings/json.js';

const MOST_SIGHTINGS = 100;

/**
 * Answers who holds an address (§12.6), together with its leases, its streams and the reports that it is seen in use.
 */
export function lookup(daemon: Daemon): Handler<'GET /v1/lookup'> {
  const { node } = daemon;
  return async ({ address: text }, { response }) => {
    const subject = await subjectOf(text, Scanner.of(daemon.leases), response);
    const { address, port, source, name, streams, leases, isCut } = subject;
    const all = node.holders(address);
    const held = chain(all.filter(({ pending }) => !pending));
    const rivals = held.filter((a) => held.some((b) => a.domain !== b.domain && depthOf(a) === depthOf(b)));
    const toJson = (holder: Holder): HolderJson => holderJson(holder, daemon.config.masc.domain);
    const holders = held.map(toJson);
    const pool = daemon.config.masc.pools.find((range) => covers(range, prefixAt(address)));
    const [lease = null, ...otherLeases] = leases.map((lease) => leaseJson(lease, daemon.leases));
    const segment = daemon.leases.status.segments.find((each) => contains(each, address));
    return {
      address: formatAddress(address),
      port,
      source,
      name,
      streams: streams.map(streamJson),
      lease,
      otherLeases,
      more: isCut,
      sightings: daemon.sightings
        .on(address)
        .slice(0, MOST_SIGHTINGS)
        .map((one) => sightingJson(one, daemon.clock)),
      leasable: isGrantable(segment),
      untrusted: segment?.closed === 'untrusted' || undefined,
      holder: holders.at(-1) ?? null,
      holders,
      pending: chain(all.filter(({ pending }) => pending)).map(toJson),
      lapsed: node
        .lapsed(address)
        .toSorted((a, b) => a.length - b.length)
        .map((each) => lapsedJson(each, daemon.config.masc.domain)),
      clashing: [...new Set(rivals.map(({ domain }) => domainJson(domain)))],
      pool: pool && formatPrefix(pool),
      peers: peerCountJson(node.peers()),
    };
  };
}

/**
 * Sorts the holders of an address from parent domain down to child. Renewing or expanding a prefix leaves a domain with
 * nested claims, of which only the one that expires last is returned.
 */
function chain(holders: readonly Holder[]): Holder[] {
  const longest = new Map<string, Holder>();
  for (const holder of holders.toSorted((a, b) => a.expires - b.expires || b.length - a.length)) {
    longest.set(`${depthOf(holder)}/${holder.domain}`, holder);
  }
  return [...longest.values()].sort((a, b) => depthOf(a) - depthOf(b) || a.length - b.length);
}

function depthOf({ role }: Holder): number {
  return role === Role.PARENT ? 0 : role === Role.CHILD ? 2 : 1;
}

function holderJson(holder: Holder, localDomain: Identifier): HolderJson {
  return {
    prefix: formatPrefix(holder),
    domain: domainJson(holder.domain),
    node: formatNode(holder.node),
    role: relationOf(holder, localDomain),
    since: timeJson(holder.since),
    expires: timeJson(holder.expires),
    deprecated: holder.deprecated,
    parent: holder.parent === undefined ? undefined : domainJson(holder.parent),
  };
}
