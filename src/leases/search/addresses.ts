// Reads a search text as addresses: whole or partial ones, patterns, prefixes and ranges.
import { type Address, truncate } from '../../address/address.js';
import { isGroup } from '../../address/groups.js';
import { contains, type Range, rangeOf } from '../../address/range.js';
import { formatAddress, ParseError, parseAddress, parsePrefix, parseRange } from '../../address/text.js';

const MAX_HEADS = 4096;

export type AddressTest = (address: Address) => boolean;

/** Tests for the groups and hosts that a search text matches. A test is absent if no address of its kind can match. */
export interface AddressSet {
  readonly hasGroup?: AddressTest;
  /** `hasHost` tests a stream's source or a MADCAP client, whose addresses are stored as text. */
  readonly hasHost?: (host: string) => boolean;
}

/** Reads a part of an address, a pattern such as `239.9.*`, or a list of addresses, prefixes and ranges. */
export function addressesIn(text: string): AddressSet {
  const pattern = ipv4Pattern(text);
  if (pattern)
    return { hasGroup: pattern, hasHost: /^2(2[4-9]|3\d)\./.test(text) ? undefined : ofHost(pattern) };
  const parts = text.split(',').map((part) => rangeIn(part.trim()));
  const ranges = parts.every((range) => range !== undefined) ? parts : [];
  const inAny = (some: readonly Range[]): AddressTest | undefined =>
    some.length > 0 ? (address) => some.some((range) => contains(range, address)) : undefined;
  const inGroups = inAny(ranges);
  const inHosts = inAny(ranges.filter(({ first }) => !isGroup(first)));
  const isPart = partOfAddress(text.replace(/:\*$/, ':'));
  return {
    hasGroup: isPart && inGroups ? (address) => isPart(address) || inGroups(address) : (isPart ?? inGroups),
    hasHost: inHosts && ofHost(inHosts),
  };
}

function rangeIn(text: string): Range | undefined {
  // A text must look like an address, or a switch port such as 0/1 would be read as the short form of a prefix.
  if (!/[.:]|^2(2[4-9]|3\d)\//.test(text)) return undefined;
  const [, host, length] = /^(\d+(?:\.\d+){3}|.*:.*?) ?\/ ?(\d+)$/.exec(text) ?? [];
  return unlessRefused(() => {
    if (host === undefined) return parseRange(text);
    // Address management (IPAM) tools write a host with its subnet's length, as in 10.0.0.7/24, so host bits are
    // ignored.
    const address = parseAddress(host);
    const zero = typeof address === 'number' ? '0.0.0.0' : '::';
    const prefix = parsePrefix(`${zero}/${length}`);
    return rangeOf({ ...prefix, address: truncate(address, prefix.length) });
  });
}

function unlessRefused<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof ParseError) return undefined;
    throw error;
  }
}

/**
 * Adapts an address test to hosts stored as text. mascd wrote that text, so IPv4 skips the slow checks of
 * `parseAddress`.
 */
function ofHost(test: AddressTest): (host: string) => boolean {
  return (host) => {
    const address = host.includes(':')
      ? unlessRefused(() => parseAddress(host.replace(/%.*/, '')))
      : host.split('.').reduce((sum, octet) => sum * 256 + Number(octet), 0);
    return address !== undefined && test(address);
  };
}

/**
 * Reads a pattern such as `239.9.*`. A `*` or `x` stands for any digits of an octet, and omitted last octets match
 * anything.
 */
function ipv4Pattern(text: string): AddressTest | undefined {
  if (!/^[\d*x]{1,4}(\.[\d*x]{1,4}){1,3}$/.test(text) || !/[*x]/.test(text) || !/\d/.test(text))
    return undefined;
  const parts = text.split('.');
  const fits = withOctets([0, 1, 2, 3].map((index) => `^${(parts[index] ?? '*').replace(/[*x]+/g, '.*')}$`));
  return (address) => typeof address === 'number' && fits(address);
}

/** Returns a test for addresses whose written form contains `text`, or undefined if no address could contain it. */
function partOfAddress(text: string): AddressTest | undefined {
  const inIpv4 = /^[\d.]{1,15}$/.test(text) ? partOfIpv4(text) : undefined;
  const inIpv6 = /^[\da-f:]{1,39}$/.test(text) ? partOfIpv6(text) : undefined;
  if (!inIpv4 && !inIpv6) return undefined;
  return (address) => (typeof address === 'number' ? inIpv4?.(address) : inIpv6?.(address)) ?? false;
}

/**
 * Formatting an IPv6 address is slow, so the text of all but its last 16 bits is cached. Most addresses differ only
 * there.
 */
function partOfIpv6(text: string): (address: bigint) => boolean {
  const heads = new Map<bigint, string>();
  return (address) => {
    const key = address >> 16n;
    const tail = Number(address & 0xffffn).toString(16);
    // If the last 16 bits are zero, they may be written as part of "::", so the whole address is formatted.
    if (tail === '0') return formatAddress(address).includes(text);
    let head = heads.get(key);
    if (head === undefined) {
      head = formatAddress(address).slice(0, -tail.length);
      if (heads.size < MAX_HEADS) heads.set(key, head);
    }
    return (head + tail).includes(text);
  };
}

function partOfIpv4(text: string): (address: number) => boolean {
  const parts = text.split('.');
  return withOctets(
    parts.map((part, index) => `${index > 0 ? '^' : ''}${part}${index < parts.length - 1 ? '$' : ''}`),
  );
}

/**
 * Returns a test for consecutive octets that match these regular expressions. That is several times quicker than
 * formatting each address.
 */
function withOctets(parts: readonly string[]): (address: number) => boolean {
  const fitting = parts.map((part) => {
    const pattern = new RegExp(part);
    return Array.from({ length: 256 }, (_, octet) => pattern.test(String(octet)));
  });
  return (address) => {
    for (let start = 0; start + parts.length <= 4; start++) {
      let index = 0;
      while (fitting[index]?.[(address >>> (24 - 8 * (start + index))) & 255]) index++;
      if (index === parts.length) return true;
    }
    return false;
  };
}
