/**
 * A `Random` returns uniform numbers in [0, 1). The protocols are handed one, so that a run can be repeated from its
 * seed.
 */
export type Random = () => number;

/**
 * Returns a `Random` whose numbers depend only on `seed`. It passes a Weyl sequence through MurmurHash3's finalizer, so
 * that neighbouring seeds give unrelated streams.
 */
export function seededRandom(seed: number): Random {
  let state = mix(seed);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    return (mix(state) >>> 0) / 2 ** 32;
  };
}

function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}
