import { Address4, Address6 } from 'ip-address';
import { type Address, truncate, widthOf } from './address.js';
import { type Identifier, identifier } from './identifier.js';
import type { Prefix } from './prefix.js';
import { type Range, rangeOf } from './range.js';

/** A `ParseError` means that text could not be read as the expected kind of value. Its message tells the user why. */
export class ParseError extends Error {}

export function formatAddress(address: Address): string {
  return typeof address === 'number'
    ? `${address >>> 24}.${(address >>> 16) & 255}.${(address >>> 8) & 255}.${address & 255}`
    : Address6.fromBigInt(address).correctForm();
}

export function formatPrefix(prefix: Prefix): string {
  return `${formatAddress(prefix.address)}/${prefix.length}`;
}

export function formatRange({ first, last }: Range): string {
  return first === last ? formatAddress(first) : `${formatAddress(first)}-${formatAddress(last)}`;
}

/** A 32-bit Domain Identifier is shown as a number, because it is usually an AS number. */
export function formatDomain(id: Identifier): string {
  return typeof id === 'number' ? String(id) : formatAddress(id);
}

/**
 * A node identifier is shown as an address, because it usually is one. An identifier below 1.0.0.0 is shown as a
 * number.
 */
export function formatNode(id: Identifier): string {
  return id < 2 ** 24 ? String(id) : formatAddress(id);
}

export function parseAddress(text: string): Address {
  const clean = text.trim();
  if (!/[/%]/.test(clean)) {
    if (Address4.isValid(clean)) return Number(new Address4(clean).bigInt());
    if (Address6.isValid(clean)) return new Address6(clean).bigInt();
  }
  throw new ParseError(`expected an IPv4 or IPv6 address, got ${JSON.stringify(text)}`);
}

/** Parses a prefix such as 239.192.0.0/14, or the RFC's short form 239.192/14. */
export function parsePrefix(text: string): Prefix {
  const [, base, bits] = /^\s*([^\s/]+)\s*\/\s*(\d{1,3})\s*$/.exec(text) ?? [];
  if (!base) throw new ParseError(`expected a prefix such as 239.192.0.0/14, got ${JSON.stringify(text)}`);
  const short = /^\d+(\.\d+){0,2}$/.test(base);
  const address = parseAddress(short ? base + '.0'.repeat(4 - base.split('.').length) : base);
  const length = Number(bits);
  if (length > widthOf(address)) {
    throw new ParseError(`expected a prefix length of at most ${widthOf(address)}, got ${length}`);
  }
  const prefix = { address: truncate(address, length), length };
  if (prefix.address !== address) {
    throw new ParseError(`${text.trim()} has host bits set; did you mean ${formatPrefix(prefix)}?`);
  }
  return prefix;
}

/** Parses a range that is written as a prefix, as first-last, or as one address. */
export function parseRange(text: string): Range {
  if (text.includes('/')) return rangeOf(parsePrefix(text));
  const ends = text.split('-');
  const [first, last = first] = ends.length <= 2 ? ends.map(parseAddress) : [];
  if (first === undefined || last === undefined || typeof first !== typeof last || first > last) {
    throw new ParseError(
      `expected a prefix, or first-last with the lower address first, got ${JSON.stringify(text)}`,
    );
  }
  return { first, last };
}

/**
 * Parses a domain or node identifier that is written as 64512, as AS64512, in asdot as 1.10 (RFC 5396), or as an
 * address.
 */
export function parseIdentifier(text: string): Identifier {
  const [, high, low] = /^\s*(?:AS *)?(\d{1,39})(?:\.(\d+))?\s*$/i.exec(text) ?? [];
  if (high && low) {
    if (Number(high) <= 0xffff && Number(low) <= 0xffff) return Number(high) * 0x10000 + Number(low);
    throw new ParseError(`expected each half of asdot ${text.trim()} to be at most 65535`);
  }
  if (high && BigInt(high) < 1n << 128n) return identifier(BigInt(high));
  try {
    return identifier(BigInt(parseAddress(text)));
  } catch {
    throw new ParseError(
      `expected a number (64512, AS64512, 1.10) or an address, got ${JSON.stringify(text)}`,
    );
  }
}

/**
 * Returns the canonical spelling of a host address, so that hosts can be compared as text. IPv6 is compressed, in lower
 * case and with its zone (RFC 4007 §11), and an IPv4-mapped address becomes plain IPv4.
 */
export function canonicalHost(text: string): string {
  const [, host = text, zone = ''] = /^([^%]*:[^%]*)(%[^\s%]+)$/.exec(text.trim()) ?? [];
  const address = parseAddress(host);
  const mapped = typeof address === 'bigint' && address >> 32n === 0xffffn;
  return mapped ? formatAddress(Number(address & 0xffffffffn)) : formatAddress(address) + zone;
}
