import { readFileSync } from 'node:fs';
import { endianness } from 'node:os';
import { type Address, type Family, familyOf, truncate } from '../../../address/address.js';
import type { Clock, Seconds } from '../../../time/clock.js';

const FILES = { 4: '/proc/net/route', 6: '/proc/net/ipv6_route' };
const RTF_UP = 0x1;
const RTF_REJECT = 0x200;
const KEEP: Seconds = 2;

/** Routes grouped by prefix length, longest first. A reject route has no interface `name`. */
type Routes = [length: number, routes: Map<Address, { name: string | undefined; metric: number }>][];

/**
 * The kernel's unicast routes, by which MZAP finds the interface that leads to an address. They stand in for the
 * multicast routing table (RIB) that RFC 2776 assumes.
 */
export class RoutingTable {
  /** For each address family whose routes could not be read last time, the error that occurred. */
  readonly errors = new Map<Family, unknown>();
  private readonly cache = new Map<Family, { routes: Routes; until: Seconds }>();

  constructor(
    private readonly clock: Clock,
    private readonly onError: (error: unknown) => void,
    private readonly read = (family: Family): string => readFileSync(FILES[family], 'utf8'),
  ) {}

  nextHop(address: Address): string | undefined {
    for (const [length, routes] of this.routes(familyOf(address))) {
      const route = routes.get(truncate(address, length));
      if (route) return route.name;
    }
    return undefined;
  }

  private routes(family: Family): Routes {
    const start = this.clock.monotonic();
    const cached = this.cache.get(family);
    if (cached && start < cached.until) return cached.routes;
    let routes: Routes = [];
    try {
      routes = parse(this.read(family), family);
      this.errors.delete(family);
    } catch (error) {
      this.errors.set(family, error);
      this.onError(error);
    }
    // A large routing table is cached for longer, so that reading it takes at most 1% of the daemon's time.
    const until = start + Math.max(KEEP, 100 * (this.clock.monotonic() - start));
    this.cache.set(family, { routes, until });
    return routes;
  }
}

function parse(text: string, family: Family): Routes {
  const byLength = new Map<number, Routes[number][1]>();
  for (const line of text.split('\n').slice(family === 4 ? 1 : 0)) {
    const fields = line.trim().split(/\s+/);
    if (fields.length < 10) continue;
    const { address, length, name, metric, flags } = (family === 4 ? ipv4Route : ipv6Route)(fields);
    if (!(flags & RTF_UP)) continue;
    const routes = byLength.get(length) ?? new Map();
    byLength.set(length, routes);
    if (metric < (routes.get(address)?.metric ?? Infinity))
      routes.set(address, { name: flags & RTF_REJECT ? undefined : name, metric });
  }
  return [...byLength].sort(([a], [b]) => b - a);
}

interface Line {
  readonly address: Address;
  readonly length: number;
  readonly name: string | undefined;
  readonly metric: number;
  readonly flags: number;
}

const hex = (text = ''): number => Number.parseInt(text, 16);

function ipv4Route([name, destination, , flags, , , metric, mask]: string[]): Line {
  const word = (text = ''): number => Buffer.from(text, 'hex')[`readUInt32${endianness()}`]();
  const length = Math.clz32(~word(mask));
  return { address: word(destination), length, name, metric: Number(metric), flags: hex(flags) };
}

function ipv6Route([destination, length, , , , metric, , , flags, name]: string[]): Line {
  const address = BigInt(`0x${destination}`);
  return { address, length: hex(length), name, metric: hex(metric), flags: hex(flags) };
}
