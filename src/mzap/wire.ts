import { type Address, type Family, familyOf, truncate } from '../address/address.js';
import { isGroup } from '../address/groups.js';
import type { Range } from '../address/range.js';
import type { ScopeName } from '../address/scope.js';
import type { Seconds } from '../time/clock.js';

/** The MZAP message types, indexed by the header's PTYPE field (RFC 2776 §5). */
export const TYPES = ['ZAM', 'ZLE', 'ZCM', 'NIM'] as const;
/** The largest count or length in an MZAP message, since each such field is one octet. */
export const MAX_COUNT = 255;

export interface Header extends Range {
  readonly big: boolean;
  readonly origin: Address;
  readonly zoneId: Address;
  readonly names: readonly ScopeName[];
}

/** A router that relayed a ZAM, and the Local Scope zone that it sent it into. */
interface Hop {
  readonly router: Address;
  readonly localZoneId: Address;
}

/**
 * A Zone Announcement Message or a Zone Limit Exceeded message, which share a layout (RFC 2776 §5.1 and §5.2). The
 * Zones Traveled field (ZT) is the length of `path`.
 */
export interface Zam extends Header {
  readonly type: 'ZAM' | 'ZLE';
  readonly limit: number;
  readonly holdTime: Seconds;
  readonly localZoneId: Address;
  readonly path: readonly Hop[];
}

export interface Zcm extends Header {
  readonly type: 'ZCM';
  readonly holdTime: Seconds;
  readonly routers: readonly Address[];
}

export interface Nim extends Header {
  readonly type: 'NIM';
  /** The first address of the outer scope. The message says that the scope in its header is not inside that one. */
  readonly notInside: Address;
}

export type Message = Zam | Zcm | Nim;

export class Malformed extends Error {}

const UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export function encode(message: Message): Uint8Array {
  const { type, big, names, first } = message;
  const out = [0, (big ? 0x80 : 0) | TYPES.indexOf(type), familyOf(first) === 4 ? 1 : 2, names.length];
  const put = (...addresses: readonly Address[]): void => {
    for (const address of addresses)
      for (let shift = familyOf(address) === 4 ? 24n : 120n; shift >= 0n; shift -= 8n)
        out.push(Number((BigInt(address) >> shift) & 0xffn));
  };
  const counted = (text: string): number[] => [Buffer.byteLength(text), ...Buffer.from(text)];
  put(message.origin, message.zoneId, first, message.last);
  for (const { isDefault, language, name } of names)
    out.push(isDefault ? 0x80 : 0, ...counted(language), ...counted(name));
  while (out.length % 4 !== 0) out.push(0);
  if (message.type === 'NIM') put(message.notInside);
  else if (message.type === 'ZCM') {
    out.push(message.routers.length, 0, message.holdTime >> 8, message.holdTime & 0xff);
    put(...message.routers);
  } else {
    out.push(message.path.length, message.limit, message.holdTime >> 8, message.holdTime & 0xff);
    put(message.localZoneId, ...message.path.flatMap((hop) => [hop.router, hop.localZoneId]));
  }
  return Uint8Array.from(out);
}

/** Decodes an MZAP message. Bad input throws Malformed, and never any other error. */
export function decode(data: Uint8Array): Message {
  const reader = new Reader(data);
  if (reader.octet() !== 0) throw new Malformed('its version is not 0');
  const flags = reader.octet();
  const type = TYPES[flags & 0x7f];
  if (!type) throw new Malformed(`packet type ${flags & 0x7f} is unknown`);
  const family = ([undefined, 4, 6] as const)[reader.octet()];
  if (!family) throw new Malformed('its address family is unknown');
  const address = (): Address => reader.address(family);
  const nameCount = reader.octet();
  const header = {
    big: flags >= 0x80,
    origin: address(),
    zoneId: address(),
    first: address(),
    last: address(),
    names: Array.from({ length: nameCount }, () => reader.name()),
  };
  checkHeader(header);
  reader.align();
  if (type === 'NIM') return reader.end({ type, ...header, notInside: address() });
  const [length, limit, holdTime] = [reader.octet(), reader.octet(), reader.octet() * 256 + reader.octet()];
  if (type === 'ZCM')
    return reader.end({ type, ...header, holdTime, routers: Array.from({ length }, address) });
  const localZoneId = address();
  const path = Array.from({ length }, () => ({ router: address(), localZoneId: address() }));
  return reader.end({ type, ...header, limit, holdTime, localZoneId, path });
}

function checkHeader({ origin, first, last }: Header): void {
  if (!isGroup(first) || !isGroup(last) || first > last)
    throw new Malformed('its zone is not a multicast range');
  if (familyOf(first) === 6 && truncate(first, 16) !== truncate(last, 16))
    throw new Malformed('its zone spans IPv6 scopes');
  if (!isRoutable(origin)) throw new Malformed('its origin is not a routable address');
}

/**
 * Whether an address identifies the same host throughout a zone, as a message's origin must (RFC 2776 §3.3 and §5).
 * Loopback and link-local addresses do not.
 */
export function isRoutable(address: Address): boolean {
  if (isGroup(address)) return false;
  return typeof address === 'number'
    ? address >>> 24 !== 0 && address >>> 24 !== 127 && address >>> 16 !== 0xa9fe
    : address > 1n && address >> 118n !== 0x3fan;
}

class Reader {
  private at = 0;

  constructor(private readonly data: Uint8Array) {}

  octet(): number {
    return this.take(1)[0] as number;
  }

  address(family: Family): Address {
    return family === 4
      ? this.take(4).reduce((sum, octet) => sum * 256 + octet, 0)
      : this.take(16).reduce((sum, octet) => (sum << 8n) | BigInt(octet), 0n);
  }

  name(): ScopeName {
    const name = { isDefault: this.octet() >= 0x80, language: this.text(), name: this.text() };
    if (name.name === '') throw new Malformed('a name is empty');
    return name;
  }

  align(): void {
    this.take(-this.at & 3);
  }

  end<T>(message: T): T {
    if (this.at < this.data.length) throw new Malformed('octets follow its end');
    return message;
  }

  private text(): string {
    const octets = this.take(this.octet());
    try {
      return UTF8.decode(octets);
    } catch {
      throw new Malformed('a name is not UTF-8');
    }
  }

  private take(length: number): Uint8Array {
    if (this.at + length > this.data.length) throw new Malformed('it is cut short');
    this.at += length;
    return this.data.subarray(this.at - length, this.at);
  }
}
