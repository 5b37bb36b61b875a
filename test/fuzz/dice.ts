import { seededRandom } from '../../src/time/random.js';

const EDGES = [
  0,
  1,
  2,
  3,
  4,
  0x7f,
  0x80,
  0xff,
  0x100,
  0x1000,
  0x7fff,
  0xffff,
  2 ** 31 - 1,
  2 ** 31,
  2 ** 32 - 1,
];

/** Seeded choices, and mutations of octets. */
export class Dice {
  constructor(seed) {
    this.random = seededRandom(seed);
  }

  below(limit) {
    return Math.floor(this.random() * limit);
  }

  chance(probability) {
    return this.random() < probability;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** From 0 to `most` things. */
  some(most, make) {
    return Array.from({ length: this.below(most + 1) }, make);
  }

  /** An unsigned number, most often at a boundary. */
  edge(bits) {
    return (this.chance(0.7) ? this.pick(EDGES) : this.below(2 ** 32)) % 2 ** bits;
  }

  /** `value`, but now and then any number. */
  mostly(value, bits = 32) {
    return this.chance(0.95) ? value : this.edge(bits);
  }

  octets(length) {
    return Buffer.from(Array.from({ length }, () => this.below(256)));
  }

  /** A damaged copy. */
  mutate(original) {
    let bytes = Buffer.from(original);
    do {
      const at = this.below(bytes.length);
      const span = 1 + this.below(this.pick([4, 40]));
      const splice = (cut, ...parts) =>
        Buffer.concat([bytes.subarray(0, at), ...parts, bytes.subarray(at + cut)]);
      const kind = this.below(12);
      const size = this.pick([1, 2, 4]);
      if (kind < 4) bytes[at] ^= 1 << this.below(8);
      else if (kind < 7 && at + size <= bytes.length) bytes.writeUIntBE(this.edge(8 * size), at, size);
      else if (kind < 8) bytes = splice(span, this.octets(span));
      else if (kind < 9) bytes = splice(span);
      else if (kind < 10) bytes = splice(0, this.octets(span));
      else if (kind < 11) bytes = bytes.subarray(0, at);
      else bytes = splice(0, ...Array(this.pick([1, 1, 2, 8, 300])).fill(bytes.subarray(at, at + span)));
    } while (this.chance(0.4));
    return bytes;
  }

  /** Half stay whole, since only they build up the state in which the others do harm. */
  spoil(bytes) {
    if (this.chance(0.5)) return bytes;
    return this.chance(0.03) ? this.octets(this.below(100)) : this.mutate(bytes);
  }
}
