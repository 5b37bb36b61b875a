import type { Identifier } from '../../../address/identifier.js';
import { overlaps, type Prefix } from '../../../address/prefix.js';
import { totalSize } from '../../../address/prefix-set.js';
import { formatDomain, formatNode, formatPrefix } from '../../../address/text.js';
import type * as api from '../../../api/types.js';
import type { PeerStatus } from '../../../masc/session/session.js';
import type { Demand, WinBy } from '../../../masc/settings.js';
import type { AddressSets, Clash, Holder, Holding, LapsedPrefix, Shortfall } from '../../../masc/views.js';
import { CLAIM_TYPE_NAMES, type Claim, oppositeRole, ROLE_NAMES, Role } from '../../../masc/wire/claim.js';
import { timeJson } from '../../../time/json.js';

export function domainJson(domain: Identifier): api.DomainJson {
  return typeof domain === 'number' ? domain : formatDomain(domain);
}

export function spaceJson(holdings: readonly Prefix[]): api.SpaceJson {
  return { prefixes: holdings.length, addresses: totalSize(holdings) };
}

export function unmetJson({ set, within, addresses, cause, text, claimIn }: Shortfall): api.UnmetJson {
  return {
    set,
    within: formatPrefix(within),
    addresses,
    cause,
    text,
    claimIn: claimIn && Math.ceil(claimIn),
  };
}

export function demandJson(demand: Demand): api.DemandJson {
  return 'prefix' in demand
    ? { prefix: formatPrefix(demand.prefix), for: demand.purpose }
    : { addresses: demand.addresses, within: formatPrefix(demand.within), for: demand.purpose };
}

export function peerCountJson(peers: readonly PeerStatus[]): api.PeerCountJson {
  return {
    configured: peers.length,
    established: peers.filter(({ state }) => state === 'established').length,
  };
}

export function peerJson(peer: PeerStatus): api.PeerStateJson {
  const { settings, lastError, retryIn } = peer;
  return {
    address: settings.address,
    port: settings.port,
    name: settings.name,
    role: ROLE_NAMES[oppositeRole(settings.localRole)],
    domain: domainJson(settings.domain),
    state: peer.state,
    since: timeJson(peer.since),
    reason: peer.reason,
    lastError: lastError && { at: timeJson(lastError.at), text: lastError.text },
    retryIn: retryIn && Math.ceil(retryIn),
    sessions: peer.sessions.map(({ remoteNode, parent, holdTime }) => ({
      node: formatNode(remoteNode),
      parent: domainJson(parent),
      holdTime,
    })),
    sent: peer.sent,
    received: peer.received,
  };
}

export function prefixesJson(
  sets: AddressSets,
  shortfalls: readonly Shortfall[],
  mode: WinBy = 'waiting',
): Omit<api.PrefixesJson, 'awaited' | 'lapsed'> {
  const localJson = (holding: Holding): api.LocalJson => {
    const managed = sets.managed.find((other) => overlaps(other, holding));
    return { ...holdingJson(holding), within: managed && formatPrefix(managed) };
  };
  return {
    managed: sets.managed.map(holdingJson),
    local: sets.local.map(localJson),
    suspended: sets.suspended.map(localJson),
    pending: sets.pending.map((claim) => {
      const { kind, set, wonIn } = claim;
      const awaiting = claim.awaiting?.length ? [...claim.awaiting] : undefined;
      const winBy = kind === 'renewal' && !awaiting ? 'waiting' : mode;
      // A claim that needs confirmation is also reported as `blocked`, so that a client that knows only `wonIn` and
      // `blocked` does not expect the claim to be won when that time is up.
      const blocked =
        claim.blocked ??
        (winBy === 'confirmation' ? (awaiting?.join('; ') ?? 'it is not confirmed yet') : undefined);
      return { ...holdingJson(claim), kind, set, winBy, wonIn: Math.ceil(wonIn), awaiting, blocked };
    }),
    unmet: shortfalls.map(unmetJson),
  };
}

/**
 * Names the relation of a prefix's holder to this domain. A domain claims the space that it uses itself as if it were
 * its own child (§12.2), but an operator is shown such a claim as internal.
 */
export function relationOf(
  { domain, parent, role }: Pick<Holder, 'domain' | 'parent' | 'role'>,
  localDomain: Identifier,
): api.HolderJson['role'] {
  if (domain === localDomain) return ROLE_NAMES[Role.INTERNAL];
  return ROLE_NAMES[domain === parent ? Role.PARENT : role];
}

export function lapsedJson(lapsed: LapsedPrefix, localDomain: Identifier): api.LapsedJson {
  return {
    prefix: formatPrefix(lapsed),
    domain: domainJson(lapsed.domain),
    role: relationOf(lapsed, localDomain),
    parent: domainJson(lapsed.parent),
    since: timeJson(lapsed.since),
  };
}

export function claimJson(claim: Claim): api.ClaimJson {
  return {
    type: CLAIM_TYPE_NAMES[claim.type],
    prefix: formatPrefix(claim),
    role: ROLE_NAMES[claim.role],
    domain: domainJson(claim.domain),
    node: formatNode(claim.node),
    timestamp: timeJson(claim.timestamp),
    expires: timeJson(claim.timestamp + claim.lifetime),
    holdtime: claim.holdtime,
    deprecated: claim.deprecated,
  };
}

export function clashJson(clash: Clash): api.ClashJson {
  return {
    prefix: formatPrefix(clash),
    domain: domainJson(clash.domain),
    winner: clash.winner,
    kept: clash.kept,
    ours: claimJson(clash.ours),
    theirs: claimJson(clash.theirs),
  };
}

function holdingJson(holding: Holding): api.HoldingJson {
  return {
    prefix: formatPrefix(holding),
    since: timeJson(holding.since),
    expires: timeJson(holding.expires),
    deprecated: holding.deprecated,
    parent: domainJson(holding.parent),
  };
}
