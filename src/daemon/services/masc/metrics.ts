import { familyOf } from '../../../address/address.js';
import type { Prefix } from '../../../address/prefix.js';
import { distinctOutermost, totalSize } from '../../../address/prefix-set.js';
import { formatDomain } from '../../../address/text.js';
import type { DatedCertificate } from '../../../config/certificates.js';
import type { PeerStatus } from '../../../masc/session/session.js';
import type { Shortfall } from '../../../masc/views.js';
import { oppositeRole, ROLE_NAMES } from '../../../masc/wire/claim.js';
import { counter, gauge, type Labels, type Metric, type Sample } from '../../host/metrics.js';
import type { Daemon } from '../../host/service.js';
import { lapsedIn } from './lapsed.js';

/**
 * Addresses are counted for each family separately, because IPv6 counts are so large that they would hide the IPv4
 * counts in a sum.
 */
const FAMILIES = ['ipv4', 'ipv6'];

const familyName = ({ address }: Prefix): string => `ipv${familyOf(address)}`;

function inFamily<T extends Prefix>(prefixes: readonly T[], family: string): T[] {
  return prefixes.filter((prefix) => familyName(prefix) === family);
}

export function peerMetrics({ node }: Daemon): Metric[] {
  const peers = node.peers();
  const each = (read: (peer: PeerStatus) => number): Sample[] =>
    peers.map((peer) => [read(peer), labelsOf(peer)]);
  const messages = peers.flatMap((peer) =>
    (['sent', 'received'] as const).flatMap((direction) =>
      Object.entries(peer[direction]).map(
        ([type, count]): Sample => [count, { peer: peer.settings.address, direction, type }],
      ),
    ),
  );
  return [
    gauge(
      'mascd_peer_up',
      'Whether the peer is established.',
      each(({ state }) => Number(state === 'established')),
    ),
    gauge(
      'mascd_peer_sessions',
      'Established sessions with the peer.',
      each(({ sessions }) => sessions.length),
    ),
    gauge(
      'mascd_peer_state_change_time_seconds',
      'When the peer entered its state, since 1970.',
      each(({ since }) => since),
    ),
    counter('mascd_messages_total', 'MASC messages.', messages),
  ];
}

function labelsOf({ settings }: PeerStatus): Labels {
  const { address, name = '', localRole, domain } = settings;
  return { peer: address, name, role: ROLE_NAMES[oppositeRole(localRole)], domain: formatDomain(domain) };
}

export function spaceMetrics({ node, clock, config }: Daemon): Metric[] {
  const { pending, ...held } = node.addressSets();
  const { leaf, cachedClaims, shortfalls } = node.status();
  const sets = Object.entries(held);
  const addresses = sets.flatMap(([set, holdings]) =>
    FAMILIES.map((family): Sample => [totalSize(inFamily(holdings, family)), { set, family }]),
  );
  const utilization = FAMILIES.flatMap((family): Sample[] => {
    const managed = inFamily(held.managed, family);
    // A leaf domain, which has no children, uses the space that it has won without claiming it from itself. There are
    // then no claims to count, so its local prefixes are counted instead.
    const occupied = leaf
      ? totalSize(inFamily([...held.local, ...held.suspended], family))
      : managed.reduce((sum, prefix) => sum + node.occupied(prefix), 0);
    return managed.length > 0 ? [[occupied / totalSize(managed), { family }]] : [];
  });
  const expiries = sets.flatMap(([set, holdings]) =>
    [false, true].flatMap((deprecated): Sample[] => {
      const nearest = holdings
        .filter((holding) => holding.deprecated === deprecated)
        .reduce((time, { expires }) => Math.min(time, expires), Infinity);
      return nearest < Infinity ? [[nearest - clock.wall(), { set, deprecated: String(deprecated) }]] : [];
    }),
  );
  const kept = lapsedIn(node);
  const lapsed = ['own', 'other'].flatMap((holder) => {
    const prefixes = distinctOutermost(
      kept.filter(({ domain }) => (domain === config.masc.domain) === (holder === 'own')),
    );
    return FAMILIES.map((family): Sample => [totalSize(inFamily(prefixes, family)), { holder, family }]);
  });
  return [
    gauge('mascd_cached_claims', 'Claims of any domain in the cache.', [[cachedClaims]]),
    gauge('mascd_pending_claims', 'Claims of this domain that are not won yet.', [[pending.length]]),
    gauge('mascd_unconfirmed_claims', 'Pending claims that some node has not confirmed when asked.', [
      [pending.filter(({ awaiting }) => awaiting?.length).length],
    ]),
    gauge('mascd_clashes', 'Unresolved clashes.', [[node.clashes().length]]),
    gauge(
      'mascd_prefixes',
      'Prefixes that this domain holds.',
      sets.map(([set, { length }]) => [length, { set }]),
    ),
    gauge('mascd_addresses', 'Addresses that this domain holds.', addresses),
    gauge('mascd_lapsed_addresses', 'Addresses that ran out before their holder had given them up.', lapsed),
    gauge(
      'mascd_utilization_ratio',
      'The part of managed space that children and local use take.',
      utilization,
    ),
    gauge('mascd_nearest_expiry_seconds', 'Time until the first prefix expires.', expiries),
    gauge('mascd_unmet_addresses', 'Demand that no held or pending space meets.', unmet(shortfalls)),
  ];
}

function unmet(shortfalls: readonly Shortfall[]): Sample[] {
  const sums = new Map<string, Sample>();
  for (const { set, within, cause, addresses } of shortfalls) {
    const labels = { set, family: familyName(within), cause };
    const key = Object.values(labels).join();
    sums.set(key, [(sums.get(key)?.[0] ?? 0) + addresses, labels]);
  }
  return [...sums.values()];
}

export function certificateMetric(certificates: readonly DatedCertificate[]): Metric {
  return gauge(
    'mascd_certificate_expiry_time_seconds',
    'When a certificate in use expires, since 1970.',
    certificates.map(({ to, file, position, use, subject }) => [
      to,
      { file, position: `${position}`, use, subject },
    ]),
  );
}
