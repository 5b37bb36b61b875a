import type { z } from 'zod';
import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { overlapOf, rangeOf } from '../../address/range.js';
import { formatNode, formatPrefix, formatRange } from '../../address/text.js';
import { DEFAULT_LEASE_LIMITS, type LeaseSettings, WHOLE } from '../../leases/settings.js';
import { tlsChoices } from '../../store/postgres/credentials.js';
import { targetOf } from '../../store/postgres/target.js';
import { DAY } from '../../time/duration.js';
import { duration, identifier, multicastRange, wholeNumber } from '../values.js';
import { type Draft, type Report, under } from '../yaml/read.js';
import { mapping, oneOrMore, scalar } from '../yaml/shapes.js';

export interface LeasesConfig extends Omit<LeaseSettings, 'scopes' | 'exclude'> {
  /** `database` is a PostgreSQL URL. It may hold a password, so it is never shown. */
  readonly database: string | undefined;
}

/**
 * This message explains why a domain with several nodes may not lease until it sets `leases.shares` or
 * `leases.database`. The two remedies that keep existing leases come first, because the addresses cannot be divided
 * among several servers once leases exist.
 */
const unsafe = (node: Identifier | undefined): string =>
  `this domain has several nodes, which could each lease the same address. To lease from this node alone, set "leases.shares: [${node === undefined ? 'its node ID' : formatNode(node)}]" here, and give the others no leases or madcap section. To lease from several, give them all the same leases.database and run "mascd move-leases --to postgresql" on each that has leases; or, if none has a lease yet, list them all in leases.shares`;

/**
 * `max-leases` and `max-total-addresses` cannot be set above this number. A JavaScript Map with deletions can fail past
 * 2^23 entries, and some entries must be left for addresses that are offered but not yet leased.
 */
const MOST = 8_000_000;

const databaseUrl = scalar('a URL such as postgresql://mascd@db.example/mascd', (text) => {
  targetOf(text);
  return text;
});

export const leasesSchema = mapping({
  ranges: oneOrMore(multicastRange).default([]),
  database: databaseUrl.optional(),
  shares: oneOrMore(identifier).default([]),
  'max-time': duration(3650 * DAY).default(DEFAULT_LEASE_LIMITS.maxTime),
  'max-addresses': wholeNumber('a number of addresses from 1 to 4096', 1, 4096).default(
    DEFAULT_LEASE_LIMITS.maxAddresses,
  ),
  'max-leases': wholeNumber(`a number of leases from 1 to ${MOST}`, 1, MOST).default(
    DEFAULT_LEASE_LIMITS.maxLeases,
  ),
  'max-total-addresses': wholeNumber(`a number of addresses from 1 to ${MOST}`, 1, MOST).default(
    DEFAULT_LEASE_LIMITS.maxTotalAddresses,
  ),
  history: duration(3650 * DAY).default(DEFAULT_LEASE_LIMITS.history),
}).optional();
type Keys = z.output<typeof leasesSchema>;

interface Domain {
  readonly node: Identifier | undefined;
  readonly hasInternalPeers: boolean;
}

/**
 * Checks the `leases` section. `section` names the section that makes this node a lease server, which is `leases` or
 * else `madcap`.
 */
export function checkLeases(
  keys: Draft<NonNullable<Keys>> | undefined,
  domain: Domain,
  section: string,
  report: Report,
): void {
  const { shares = [], database } = keys ?? {};
  const here = under(report, 'leases');
  const hasDatabase = keys !== undefined && 'database' in keys;
  if (domain.hasInternalPeers && !hasDatabase && shares.length === 0) report([section], unsafe(domain.node));
  if (database && shares.length > 0)
    here(['shares'], 'expected either database or shares: servers with one database need no shares');
  if (
    shares.length > 0 &&
    domain.node !== undefined &&
    !shares.includes(domain.node) &&
    !shares.includes(undefined)
  ) {
    here(['shares'], "expected the node IDs of all the domain's servers, this node's among them");
  }
  shares.forEach((node, index) => {
    if (node !== undefined && shares.indexOf(node) < index)
      here(['shares', index], 'expected each node once');
  });
}

/**
 * Warns of each range that overlaps a MASC pool. The overlap is no error, because a site that began without MASC needs
 * its ranges until MASC has claimed the addresses of its leases.
 */
export function rangeCautions({ ranges }: LeasesConfig, pools: readonly Prefix[]): string[] {
  return ranges.flatMap((range) => {
    const pool = pools.find((prefix) => overlapOf(range, rangeOf(prefix)));
    return pool
      ? `leases.ranges: ${formatRange(range)} overlaps the pool ${formatPrefix(pool)}, so nothing new is leased there except in prefixes that this domain holds; MASC claims the addresses of running leases`
      : [];
  });
}

/** Returns warnings about a database URL that has flaws but can still be used. */
export function databaseCautions({ database }: LeasesConfig): string[] {
  if (database === undefined) return [];
  const target = targetOf(database);
  const cautions = new Set(target.flaws);
  for (const host of target.hosts) {
    try {
      tlsChoices(target, host);
    } catch (error) {
      cautions.add((error as Error).message);
    }
  }
  return [...cautions].map((caution) => `leases.database: ${caution}`);
}

export function toLeases(given: Keys, node: Identifier, hasInternalPeers: boolean): LeasesConfig {
  const keys = given ?? leasesSchema.unwrap().parse({});
  const { ranges, database } = keys;
  // A node's place in this list decides which share of the domain's addresses it leases from. The list is sorted, so
  // that all servers agree on those places, whatever the order in their config files.
  const shares = keys.shares.toSorted((a, b) => (a < b ? -1 : 1));
  return {
    ranges,
    database,
    share: shares.length > 0 ? { index: shares.indexOf(node), count: shares.length } : WHOLE,
    ...(shares.length > 0 && { shares }),
    ...(hasInternalPeers && !database && shares.length === 0 && { disabled: unsafe(node) }),
    maxTime: keys['max-time'],
    maxAddresses: keys['max-addresses'],
    maxLeases: keys['max-leases'],
    maxTotalAddresses: keys['max-total-addresses'],
    history: keys.history,
  };
}
