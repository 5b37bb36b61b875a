import { type Identifier, identifier } from '../../address/identifier.js';

/** The number of octets in an address, a mask or an identifier, which the message's address family decides (§7.2). */
export type Width = 4 | 16;

/**
 * Reads the field width from the octet that holds AddrFam and Rol. A family other than IPv4 and IPv6 gives undefined.
 */
export function widthIn(flags: number): Width | undefined {
  const family = (flags >> 2) & 0x1f;
  return family === 1 ? 4 : family === 2 ? 16 : undefined;
}

export function familyBits(width: Width): number {
  return (width === 4 ? 1 : 2) << 2;
}

/** Returns the smallest field width that can carry each of the identifiers. */
export function widthFor(ids: readonly Identifier[]): Width {
  return ids.every((id) => typeof id === 'number') ? 4 : 16;
}

export function read128(bytes: Buffer, at: number): bigint {
  return (bytes.readBigUInt64BE(at) << 64n) | bytes.readBigUInt64BE(at + 8);
}

export function readIdentifier(bytes: Buffer, at: number, width: Width): Identifier {
  return width === 4 ? bytes.readUInt32BE(at) : identifier(read128(bytes, at));
}

/** Writes a value, padded with leading zeros to `width` octets, and returns the offset after it. */
export function writeField(bytes: Buffer, at: number, width: Width, value: number | bigint): number {
  if (width === 4) return bytes.writeUInt32BE(Number(value), at);
  bytes.writeBigUInt64BE(BigInt(value) >> 64n, at);
  return bytes.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value)), at + 8);
}

export function encodeIdentifiers(ids: readonly Identifier[], width: Width): Buffer {
  const bytes = Buffer.allocUnsafe(ids.length * width);
  for (const [index, id] of ids.entries()) writeField(bytes, index * width, width, id);
  return bytes;
}

/**
 * Whether the optional parameters from `start` end exactly at `end`. Their types are not checked, because unknown
 * parameters are ignored (§7.2).
 */
export function parametersFit(bytes: Buffer, start: number, end: number): boolean {
  let at = start;
  while (at < end) at += 2 + (bytes[at] as number);
  return at === end;
}
