import { type Address, familyOf } from '../address/address.js';
import { impliedScope, scopOf } from '../address/ipv6-scope.js';
import { contains, overlapOf, prefixesOf, type Range, sameRange } from '../address/range.js';
import { DEFAULT_SCOPES, GLOBAL_SCOPE, LOCAL_SCOPE, type Scope } from '../address/scope.js';
import type { MascNode } from '../masc/node.js';
import type { NodeSettings } from '../masc/settings.js';
import type { Seconds } from '../time/clock.js';

/** The parts of the config from which the scopes are derived. */
interface Config {
  readonly scopes: readonly Scope[];
  readonly masc: Pick<NodeSettings, 'pools'>;
  readonly leases: { readonly ranges: readonly Range[] };
  readonly mzap: { readonly leaseFrom: readonly Range[] } | undefined;
}

/** A scope zone that this node is in, according to MZAP. `inside` lists the other such zones in which it nests. */
export interface Zone extends Scope {
  /**
   * The zone's Big bit, which says that its addresses must be allocated through MASC and not taken directly (RFC 2776
   * §5).
   */
  readonly big: boolean;
  /**
   * The Zone ID. It is undefined while this node is the zone's boundary router and knows no address inside the zone.
   */
  readonly zoneId: string | undefined;
  /** The router that announced the zone. It is undefined for a zone whose boundary is configured on this node. */
  readonly origin: string | undefined;
  readonly interface: string | undefined;
  /** The wall-clock time at which the zone is forgotten, unless it is announced again. */
  readonly expires: Seconds | undefined;
}

interface KnownScope extends Scope {
  /**
   * Where the scope comes from. `address` means an IPv6 scope that is implied by the addresses in the node's own
   * space.
   */
  readonly source: 'config' | 'default' | 'mzap' | 'address';
  readonly zone?: Zone;
}

/** The most scopes that are kept, which is as many as MADCAP's scope list can carry (RFC 2730 §3.10). */
const MAX_SCOPES = 255;

/**
 * Holds the scopes in effect on this node, with the smallest first. They come from the config, from MZAP and from the
 * node's IPv6 space.
 */
export class ScopeTable {
  all: readonly KnownScope[] = [];
  /** The MZAP zones from which this node leases groups directly, without claiming them through MASC. */
  leasable: readonly Range[] = [];
  private zones: readonly Zone[] = [];
  private shape = '';

  constructor(
    private readonly config: () => Config,
    private readonly node: MascNode,
    private readonly emit: (event: { kind: 'scopes-changed' }) => void,
  ) {
    this.refresh();
  }

  setZones(zones: readonly Zone[]): void {
    this.zones = zones;
    this.refresh();
  }

  /**
   * Recomputes the scopes, and must be called when the config or the node's space has changed. It emits an event only
   * if the ranges of the scopes, or of the zones to lease from, differ from before.
   */
  refresh(): void {
    const config = this.config();
    this.all = merge(config.scopes, this.zones, this.ipv6Space(config));
    // MZAP is not authenticated, so a zone is leased from only if the operator listed its range in mzap.lease-from
    // and MASC does not manage it.
    this.leasable = this.zones.filter(
      (zone) =>
        config.mzap?.leaseFrom.some((range) => contains(range, zone.first) && contains(range, zone.last)) &&
        this.all.some((scope) => sameRange(scope, zone)) &&
        !this.zones.some((other) => other.big && overlapOf(other, zone)) &&
        !prefixesOf(zone).some((prefix) => this.node.isOffered(prefix)),
    );
    const shape = [this.all, this.leasable]
      .map((ranges) => ranges.map(({ first, last }) => `${first}-${last}`))
      .join(' ');
    const hasChanged = this.shape !== '' && shape !== this.shape;
    this.shape = shape;
    if (hasChanged) this.emit({ kind: 'scopes-changed' });
  }

  private ipv6Space({ masc, leases }: Config): bigint[] {
    const prefixes = [...masc.pools, ...this.node.addressSets().managed];
    const addresses = [...prefixes.map(({ address }) => address), ...leases.ranges.map(({ first }) => first)];
    return addresses.filter((address) => typeof address === 'bigint');
  }
}

/**
 * Merges the scopes of all sources. A configured scope overrides an MZAP zone, and an MZAP zone overrides a default
 * scope.
 */
function merge(configured: readonly Scope[], zones: readonly Zone[], ipv6: readonly bigint[]): KnownScope[] {
  const isDefault = configured === DEFAULT_SCOPES;
  const byId = new Map<Address, KnownScope>(
    configured.map((scope) => [scope.first, { ...scope, source: isDefault ? 'default' : 'config' }]),
  );
  for (const zone of zones) {
    const known = byId.get(zone.first);
    const { first, last, names, ttl, inside } = zone;
    if (known?.source === 'config') byId.set(first, { ...known, zone, inside: [...known.inside, ...inside] });
    else if (known || byId.size < MAX_SCOPES)
      byId.set(first, { first, last, names, ttl, inside, source: 'mzap', zone });
  }
  for (const address of ipv6) {
    if (byId.size >= MAX_SCOPES || [...byId.values()].some((scope) => contains(scope, address))) continue;
    const scope = impliedScope(address);
    if (!byId.has(scope.first)) byId.set(scope.first, { ...scope, source: 'address' });
  }
  const scopes = [...byId.values()];
  const nested = scopes.map((scope) => ({
    ...scope,
    inside: scopes
      .filter((outer) => outer !== scope && (scope.inside.includes(outer.first) || mustNest(scope, outer)))
      .map(({ first }) => first),
  }));
  // Configured scopes keep their order. Every other scope is inserted before the first scope in which it nests.
  const ordered = nested.slice(0, configured.length);
  for (const scope of nested.slice(configured.length).sort((a, b) => a.inside.length - b.inside.length)) {
    const at = ordered.findIndex(
      (outer) => scope.inside.includes(outer.first) && !outer.inside.includes(scope.first),
    );
    ordered.splice(at < 0 ? ordered.length : at, 0, scope);
  }
  return ordered;
}

/**
 * Whether `inner` nests in `outer` by definition, without any announcement (RFC 2365 §6.1, RFC 4007 §5). Two
 * configured IPv4 scopes nest only if the config says so.
 */
function mustNest(inner: KnownScope, outer: KnownScope): boolean {
  if (familyOf(inner.first) !== familyOf(outer.first)) return false;
  if (familyOf(inner.first) === 6) return (scopOf(inner.first) as number) < (scopOf(outer.first) as number);
  const isOpen = inner.source === 'config' && outer.source === 'config';
  return !isOpen && (inner.first === LOCAL_SCOPE.first || outer.first === GLOBAL_SCOPE.first);
}
