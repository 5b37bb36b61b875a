/**
 * A Domain Identifier or MASC Node Identifier is an unsigned integer of up to 128 bits (RFC 2909 §7.2). It is kept as a
 * number whenever it fits 32 bits, so that `===` and `<` work whether it arrived in an IPv4 or an IPv6 field.
 */
export type Identifier = number | bigint;

export function identifier(value: bigint): Identifier {
  return value <= 0xffffffffn ? Number(value) : value;
}
