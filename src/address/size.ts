// This file is separate from text.ts, so that mascctl can format a size without loading the address parser.

/**
 * Formats a number of addresses. A number above 2^32, which only IPv6 has, is shown as a power of two, because in
 * decimal it would be neither readable nor exact.
 */
export function formatSize(addresses: number): string {
  return addresses > 2 ** 32 ? `2^${Number(Math.log2(addresses).toFixed(1))}` : String(addresses);
}
