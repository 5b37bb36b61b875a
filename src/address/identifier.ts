/**
 * A Domain or MASC Node Identifier: an unsigned integer of up to 128 bits (RFC 2909 §7.2).
 * It is a number whenever it fits 32 bits, so `===` and `<` work whichever family carried it.
 */
export type Identifier = number | bigint;

export function identifier(value: bigint): Identifier {
  return value <= 0xffffffffn ? Number(value) : value;
}
