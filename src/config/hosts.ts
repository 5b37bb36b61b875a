import type { z } from 'zod';
import { isGroup } from '../address/groups.js';
import { canonicalHost, ParseError, parseAddress } from '../address/text.js';
import { wholeNumber } from './values.js';
import { scalar } from './yaml/shapes.js';

export interface Endpoint {
  /** `host` is an address in canonical text. An endpoint without a host stands for every address of the machine. */
  readonly host?: string;
  readonly port: number;
}

export const isIPv6 = (host: string): boolean => host.includes(':');
export const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';
export const isLoopback = (host: string): boolean => host === '::1' || host.startsWith('127.');
export const zoneOf = (host: string): string | undefined => host.split('%')[1];

/**
 * Parses a unicast address, which must have a zone (`%eth0`) exactly if it is link-local. Sockets report addresses that
 * way, so any other spelling would never match a connection.
 */
function readHost(text: string): string {
  const host = canonicalHost(text);
  const [address = host, zone] = host.split('%');
  if (isGroup(parseAddress(address))) throw new ParseError(`expected a unicast address, got ${host}`);
  const linkLocal = /^fe[89ab][\da-f]:/.test(host);
  if (linkLocal && !zone)
    throw new ParseError(`expected a link-local address with its interface, as in ${host}%eth0`);
  if (zone && !linkLocal) throw new ParseError(`expected a zone only on a link-local address, got ${host}`);
  return host;
}

export const host = scalar('the IPv4 or IPv6 address of one host', (text) => {
  const address = readHost(text);
  return isWildcard(address) ? undefined : address;
});

export const port = wholeNumber('a port from 1 to 65535', 1, 0xffff);

export function endpoint(defaultPort: number): z.ZodType<Endpoint> {
  return scalar(
    'an address, address:port, "[IPv6 address]:port" or "*:port", with a port from 1 to 65535',
    (text) => {
      const [, address = text, digits] =
        /^\[(.+)\](?::(\d+))?$/.exec(text) ?? /^([^:]*):(\d+)$/.exec(text) ?? [];
      const number = port.safeParse(digits ?? defaultPort).data;
      if (number === undefined || !/^\*$|[.:]/.test(address)) return undefined;
      return address === '*' ? { port: number } : { host: readHost(address), port: number };
    },
  );
}

export function formatEndpoint({ host = '*', port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
