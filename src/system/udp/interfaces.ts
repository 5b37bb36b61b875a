import { BlockList } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Family } from '../../address/address.js';
import { canonicalHost } from '../../address/text.js';

/** An `InterfaceAddress` is one address of a network interface that is up. */
export interface InterfaceAddress {
  readonly name: string;
  readonly family: Family;
  /** `host` is the address in canonical text, with its zone (`%eth0`) if it is link-local. */
  readonly host: string;
  /**
   * `index` is the interface's index, and is set only for a link-local address. A socket on that address is tied to
   * this index.
   */
  readonly index?: number;
  readonly prefixLength: number;
  readonly isLoopback: boolean;
}

export function interfaceAddresses(): InterfaceAddress[] {
  return Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
    addresses.map(({ address, family, scopeid, cidr, internal }) => ({
      name,
      family: family === 'IPv4' ? (4 as const) : (6 as const),
      host: canonicalHost(scopeid ? `${address}%${name}` : address),
      index: scopeid || undefined,
      prefixLength: Number(cidr?.split('/')[1] ?? (family === 'IPv4' ? 32 : 128)),
      isLoopback: internal,
    })),
  );
}

/** Returns the text by which Node's multicast calls, such as `addMembership`, name the interface. */
export function multicastInterface({ family, host, name }: InterfaceAddress): string {
  return family === 4 ? host : `::%${name}`;
}

export function withoutZone(host: string): string {
  const at = host.indexOf('%');
  return at < 0 ? host : host.slice(0, at);
}

/**
 * Returns a test of whether an address lies in one of the subnets. The test takes the text that a socket reports, which
 * is far quicker than parsing the address first.
 */
export function subnetMatcher(
  subnets: readonly (readonly [host: string, length: number])[],
): (host: string) => boolean {
  // Each family has its own list, because in a shared list ::/0 would match IPv4 addresses too.
  const lists = { ipv4: new BlockList(), ipv6: new BlockList() };
  const kindOf = (host: string): 'ipv4' | 'ipv6' => (host.includes(':') ? 'ipv6' : 'ipv4');
  for (const [host, length] of subnets)
    lists[kindOf(host)].addSubnet(withoutZone(host), length, kindOf(host));
  return (host) => lists[kindOf(host)].check(withoutZone(host), kindOf(host));
}
