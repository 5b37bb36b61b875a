// Apart from text.ts, so that mascctl need not load an address parser for it.

/** A number of addresses. Only IPv6 sizes pass 2^32, and in decimal those are neither readable nor exact. */
export function formatSize(addresses: number): string {
  return addresses > 2 ** 32 ? `2^${Number(Math.log2(addresses).toFixed(1))}` : String(addresses);
}
