import { BlockList } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Family } from '../../address/address.js';
import { canonicalHost } from '../../address/text.js';

/** One address of an interface that is up. */
export interface Attachment {
  readonly name: string;
  readonly family: Family;
  /** Canonical, with its zone if it is link-local. */
  readonly host: string;
  /** With a link-local address: the interface's index, to which a socket on that address is tied. */
  readonly index?: number;
  readonly prefixLength: number;
  readonly isLoopback: boolean;
}

export function attachments(): Attachment[] {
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

/** How Node's multicast calls name an interface. */
export function multicastInterface({ family, host, name }: Attachment): string {
  return family === 4 ? host : `::%${name}`;
}

export function withoutZone(host: string): string {
  const at = host.indexOf('%');
  return at < 0 ? host : host.slice(0, at);
}

/** Tests a socket's own text for an address, which is far quicker than parsing it here. */
export function subnetMatcher(
  subnets: readonly (readonly [host: string, length: number])[],
): (host: string) => boolean {
  // One list would let ::/0 match IPv4 too.
  const lists = { ipv4: new BlockList(), ipv6: new BlockList() };
  const kindOf = (host: string): 'ipv4' | 'ipv6' => (host.includes(':') ? 'ipv6' : 'ipv4');
  for (const [host, length] of subnets)
    lists[kindOf(host)].addSubnet(withoutZone(host), length, kindOf(host));
  return (host) => lists[kindOf(host)].check(withoutZone(host), kindOf(host));
}
