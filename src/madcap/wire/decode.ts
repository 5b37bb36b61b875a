import { isUtf8 } from 'node:buffer';
import type { Address } from '../../address/address.js';
import type { ScopeName } from '../../address/scope.js';
import { type Block, type ListedScope, Option, type Received } from './message.js';
import { unpackNesting } from './nesting.js';

const HEADER = 8;
const LAST_IPV6 = (1n << 128n) - 1n;

/**
 * Reads one option's value. A read past the value's end returns zeros and sets `isSpoilt`, since throwing an
 * exception is slow.
 */
class Reader {
  at = 0;
  end = 0;
  isSpoilt = false;

  constructor(private readonly data: Buffer) {}

  get hasMore(): boolean {
    return this.at < this.end && !this.isSpoilt;
  }

  expect(condition: boolean): void {
    if (!condition) this.isSpoilt = true;
  }

  number(size: 1 | 2 | 4): number {
    return this.take(size) ? this.data.readUIntBE(this.at - size, size) : 0;
  }

  address(addrfamily: number): Address {
    if (addrfamily === 1) return this.number(4);
    this.expect(addrfamily === 2);
    if (!this.take(16)) return 0n;
    return (this.data.readBigUInt64BE(this.at - 16) << 64n) | this.data.readBigUInt64BE(this.at - 8);
  }

  text(encoding: BufferEncoding, size = this.end - this.at): string {
    if (!this.take(size)) return '';
    if (encoding === 'utf8') this.expect(isUtf8(this.data.subarray(this.at - size, this.at)));
    return this.isSpoilt ? '' : this.data.toString(encoding, this.at - size, this.at);
  }

  list<T>(count: number, read: () => T): T[] {
    const items: T[] = [];
    while (items.length < count && !this.isSpoilt) items.push(read());
    return items;
  }

  words(count: number): number[] {
    return this.list(count, () => this.number(2));
  }

  private take(size: number): boolean {
    this.expect(this.at + size <= this.end);
    if (!this.isSpoilt) this.at += size;
    return !this.isSpoilt;
  }
}

/**
 * Decodes a MADCAP message. Returns undefined for one that RFC 2730 says to ignore: one that is too short (§2.1), has
 * another version (§2.1.1), or whose options do not finish with End (§2.1.5).
 */
export function decode(data: Buffer): Received | undefined {
  if (data.length < HEADER + 4 || data[0] !== 0) return undefined;
  // Every field is set from the start, so that all messages have the same object shape and V8 can optimize access to
  // them.
  const message: Received = {
    type: data.readUInt8(1),
    addrfamily: data.readUInt16BE(2),
    xid: data.readUInt32BE(4),
    present: 0,
    malformed: undefined,
    leaseTime: undefined,
    serverIdentifier: undefined,
    leaseIdentifier: undefined,
    multicastScope: undefined,
    optionRequestList: undefined,
    startTime: undefined,
    numberOfAddresses: undefined,
    requestedLanguage: undefined,
    multicastScopeList: undefined,
    addressRanges: undefined,
    currentTime: undefined,
    featureList: undefined,
    retryTime: undefined,
    minimumLeaseTime: undefined,
    maximumStartTime: undefined,
    error: undefined,
    nestingState: undefined,
  };
  const reader = new Reader(data);
  for (let at = HEADER; at + 4 <= data.length; at = reader.end) {
    const code = data.readUInt16BE(at);
    reader.at = at + 4;
    reader.end = reader.at + data.readUInt16BE(at + 2);
    reader.isSpoilt = false;
    if (reader.end > data.length) break;
    if (code === Option.end) return reader.at === data.length ? message : undefined;
    if (code > Option.nestingState) continue;
    if (message.present & (1 << code)) reader.isSpoilt = true;
    else readOption(code, reader, message);
    message.present |= 1 << code;
    if (reader.isSpoilt || reader.hasMore) message.malformed ??= code;
  }
  return undefined;
}

function readOption(code: number, reader: Reader, message: Received): void {
  const { addrfamily } = message;
  switch (code) {
    case Option.leaseTime:
      message.leaseTime = reader.number(4);
      break;
    case Option.serverIdentifier:
      message.serverIdentifier = reader.address(reader.number(2));
      break;
    case Option.leaseIdentifier:
      reader.expect(reader.hasMore);
      message.leaseIdentifier = reader.text('hex') || undefined;
      break;
    case Option.multicastScope:
      message.multicastScope = reader.address(addrfamily);
      break;
    case Option.optionRequestList:
      reader.expect(reader.hasMore);
      message.optionRequestList = reader.words((reader.end - reader.at) >> 1);
      break;
    case Option.startTime:
      message.startTime = reader.number(4);
      break;
    case Option.numberOfAddresses:
      message.numberOfAddresses = { min: reader.number(2), desired: reader.number(2) };
      reader.expect(message.numberOfAddresses.min <= message.numberOfAddresses.desired);
      break;
    case Option.requestedLanguage:
      message.requestedLanguage = reader.text('latin1');
      break;
    case Option.multicastScopeList:
      message.multicastScopeList = readScopes(reader, addrfamily);
      break;
    case Option.addressRanges:
      message.addressRanges = readBlocks(reader, addrfamily);
      break;
    case Option.currentTime:
      message.currentTime = reader.number(4);
      break;
    case Option.featureList:
      message.featureList = {
        supported: reader.words(reader.number(2)),
        requested: reader.words(reader.number(2)),
        required: reader.words(reader.number(2)),
      };
      break;
    case Option.retryTime:
      message.retryTime = reader.number(4);
      break;
    case Option.minimumLeaseTime:
      message.minimumLeaseTime = reader.number(4);
      break;
    case Option.maximumStartTime:
      message.maximumStartTime = reader.number(4);
      break;
    case Option.nestingState:
      // A matrix that cannot be read is ignored, and the rest of the message stands (RFC 2907 §5).
      message.nestingState = unpackNesting(Buffer.from(reader.text('hex'), 'hex'));
      break;
    case Option.error:
      message.error = { code: reader.number(2), extra: Buffer.from(reader.text('hex'), 'hex') };
      break;
  }
}

/** Reads a Multicast Scope List. RFC 2730 §3.10 allows an empty option, which lacks even the count of scopes. */
function readScopes(reader: Reader, addrfamily: number): ListedScope[] {
  const scopes = reader.list(reader.hasMore ? reader.number(1) : 0, () => ({
    first: reader.address(addrfamily),
    last: reader.address(addrfamily),
    ttl: reader.number(1),
    names: reader.list(reader.number(1), () => readName(reader)),
  }));
  reader.expect(new Set(scopes.map(({ first }) => first)).size === scopes.length);
  reader.expect(scopes.every(({ first, last }) => first <= last));
  return scopes;
}

function readName(reader: Reader): ScopeName {
  const isDefault = reader.number(1) >= 0x80;
  const language = reader.text('latin1', reader.number(1));
  const name = reader.text('utf8', reader.number(1));
  reader.expect(language !== '' && name !== '');
  return { language, name, isDefault };
}

function readBlocks(reader: Reader, addrfamily: number): Block[] {
  const blocks: Block[] = [];
  while (reader.hasMore) {
    const first = reader.address(addrfamily);
    const size = reader.number(2);
    const fits =
      typeof first === 'number' ? first + size - 1 <= 0xffffffff : first + BigInt(size - 1) <= LAST_IPV6;
    reader.expect(size > 0 && fits);
    blocks.push({ first, size });
  }
  return blocks;
}
