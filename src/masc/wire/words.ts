// This module reads and writes the fields of the extension's attributes. Each field is a whole number of 32-bit words.

import { truncate, widthOf } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { isMulticast, type Prefix } from '../../address/prefix.js';
import { read128, readIdentifier, type Width, writeField } from './fields.js';
import { HEADER_LENGTH } from './message.js';

const ADDRESS_OCTETS = 64;

/** Packs flags into one word, with the first argument in the lowest bit. */
export function flagsOf(...flags: unknown[]): number {
  return flags.reduce((word: number, flag, bit) => (flag ? word | (1 << bit) : word), 0);
}

export class Writer {
  readonly parts: Buffer[] = [];

  words(...values: number[]): this {
    for (const value of values) this.field(4, Math.min(Math.max(Math.floor(value), 0), 0xffffffff));
    return this;
  }

  identifiers(...ids: Identifier[]): this {
    for (const id of ids) this.field(16, id);
    return this;
  }

  prefix({ address, length }: Prefix): this {
    const width = typeof address === 'number' ? 4 : 16;
    return this.words((width << 8) | length).field(width, address);
  }

  prefixes(prefixes: readonly Prefix[]): this {
    this.words(prefixes.length);
    for (const prefix of prefixes) this.prefix(prefix);
    return this;
  }

  address(text: string): this {
    this.parts.push(Buffer.concat([Buffer.from(text, 'latin1')], ADDRESS_OCTETS));
    return this;
  }

  private field(width: Width, value: number | bigint): this {
    const bytes = Buffer.alloc(width);
    writeField(bytes, 0, width, value);
    this.parts.push(bytes);
    return this;
  }
}

/** Reads an attribute's fields in order. Each method throws a RangeError if its field is cut short or invalid. */
export class Reader {
  private at = HEADER_LENGTH;

  constructor(private readonly bytes: Buffer) {}

  word(): number {
    return this.bytes.readUInt32BE(this.skip(4));
  }

  identifier(): Identifier {
    return readIdentifier(this.bytes, this.skip(16), 16);
  }

  prefix(): Prefix {
    const word = this.word();
    if (word >> 8 !== 4 && word >> 8 !== 16) throw new RangeError('the family is unknown');
    const address = word >> 8 === 4 ? this.word() : read128(this.bytes, this.skip(16));
    const length = word & 0xff;
    if (length > widthOf(address)) throw new RangeError('the mask is too long');
    return { address: truncate(address, length), length };
  }

  multicast(): Prefix {
    const prefix = this.prefix();
    if (!isMulticast(prefix)) throw new RangeError('the prefix is not multicast space');
    return prefix;
  }

  /**
   * Reads a peer's IP address as text. Operators see that text, so it is cut at the first character that cannot be part
   * of an address.
   */
  address(): string {
    const start = this.skip(ADDRESS_OCTETS);
    return this.bytes.toString('latin1', start, this.at).replace(/[^\w.:%-].*/s, '');
  }

  list<T>(item: () => T): T[] {
    const items: T[] = [];
    for (let left = this.word(); left > 0; left--) items.push(item());
    return items;
  }

  private skip(length: number): number {
    this.at += length;
    return this.at - length;
  }
}
