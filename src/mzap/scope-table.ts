import { type Address, familyOf } from '../address/address.js';
import { impliedScope, scopOf } from '../address/ipv6-scope.js';
import { contains, overlapOf, prefixesOf, type Range, sameRange } from '../address/range.js';
import { DEFAULT_SCOPES, GLOBAL_SCOPE, LOCAL_SCOPE, type Scope } from '../address/scope.js';
import type { MascNode } from '../masc/node.js';
import type { NodeSettings } from '../masc/settings.js';
import type { Seconds } from '../time/clock.js';

/** The parts of the config that the scopes follow from. */
interface Config {
  readonly scopes: readonly Scope[];
  readonly masc: Pick<NodeSettings, 'pools'>;
  readonly leases: { readonly ranges: readonly Range[] };
  readonly mzap: { readonly leaseFrom: readonly Range[] } | undefined;
}

/** A zone that MZAP knows this node to be in. `inside` names other such zones. */
export interface Zone extends Scope {
  /** RFC 2776 §5: its addresses must be allocated by MASC, not taken directly. */
  readonly big: boolean;
  /** Undefined while this node bounds it and knows no address inside. */
  readonly zoneId: string | undefined;
  /** The router that announced it; undefined for a zone that this node bounds itself. */
  readonly origin: string | undefined;
  readonly interface: string | undefined;
  /** When it is forgotten unless announced again, on the wall clock. */
  readonly expires: Seconds | undefined;
}

interface KnownScope extends Scope {
  /** `address` is an IPv6 scope that follows from space which the node has. */
  readonly source: 'config' | 'default' | 'mzap' | 'address';
  readonly zone?: Zone;
}

/** All that MADCAP's scope list can carry (RFC 2730 §3.10). */
const MAX_SCOPES = 255;

/** The scopes in effect here, from the config, from MZAP and from IPv6 addresses; smallest first. */
export class ScopeTable {
  all: readonly KnownScope[] = [];
  /** Zones that are leased from without MASC. */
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

  /** To be called when the config or the node's space has changed. Only a real change is announced. */
  refresh(): void {
    const config = this.config();
    this.all = merge(config.scopes, this.zones, this.ipv6Space(config));
    // MZAP is not authenticated, so a zone must be in a range that the operator named, and never MASC's.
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

/** The config overrules MZAP, which overrules the defaults. */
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
  // The config's order stands. Each other scope goes before the first that it is inside.
  const ordered = nested.slice(0, configured.length);
  for (const scope of nested.slice(configured.length).sort((a, b) => a.inside.length - b.inside.length)) {
    const at = ordered.findIndex(
      (outer) => scope.inside.includes(outer.first) && !outer.inside.includes(scope.first),
    );
    ordered.splice(at < 0 ? ordered.length : at, 0, scope);
  }
  return ordered;
}

/** Nesting that needs no announcement (RFC 2365 §6.1, RFC 4007 §5). What the config leaves open stays open. */
function mustNest(inner: KnownScope, outer: KnownScope): boolean {
  if (familyOf(inner.first) !== familyOf(outer.first)) return false;
  if (familyOf(inner.first) === 6) return (scopOf(inner.first) as number) < (scopOf(outer.first) as number);
  const isOpen = inner.source === 'config' && outer.source === 'config';
  return !isOpen && (inner.first === LOCAL_SCOPE.first || outer.first === GLOBAL_SCOPE.first);
}
