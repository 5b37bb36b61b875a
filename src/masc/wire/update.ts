import { type Address, commonBits, truncate } from '../../address/address.js';
import { MULTICAST } from '../../address/prefix.js';
import { type Claim, ClaimType, Role } from './claim.js';
import { canStayOpen, ErrorCode, UpdateError } from './errors.js';
import {
  familyBits,
  parametersFit,
  read128,
  readIdentifier,
  type Width,
  widthIn,
  writeField,
} from './fields.js';
import { HEADER_LENGTH, lengthAt, MAX_MESSAGE_LENGTH, MessageType, typeAt, writeHeader } from './message.js';

const D_BIT = 0x80;
const FIRST_OPTIONAL_TYPE = 128;
/** The offset in an attribute of the four fields whose width depends on the family: domain, node, address and mask. */
const ORIGIN_AT = 20;
const ONES_4 = 0xffffffff;
const ONES_6 = (1n << 128n) - 1n;
const NOTHING: Buffer = Buffer.alloc(0);

function attributeLength(width: Width): number {
  return ORIGIN_AT + 4 * width;
}

/** Packs claims, in order, into as few UPDATEs as possible (§7.3). It holds no buffer between batches. */
export class UpdateWriter {
  private bytes = NOTHING;
  private end = 0;
  private messageStart = 0;

  get empty(): boolean {
    return this.end === 0;
  }

  /** Adds a claim to the batch, with `role` as its Origin Role on the wire. */
  add(claim: Claim, role: Role = claim.role): void {
    const width = typeof claim.address === 'number' ? 4 : 16;
    const length = attributeLength(width);
    const fresh = this.empty || this.end + length - this.messageStart > MAX_MESSAGE_LENGTH;
    const at = fresh ? this.end + HEADER_LENGTH : this.end;
    if (at + length > this.bytes.length) this.grow(at + length);
    // Encoding throws if a field is out of range, so the batch's bounds are moved only after it has succeeded.
    encodeAttribute(this.bytes, at, width, claim, role);
    if (fresh) this.messageStart = this.end;
    this.end = at + length;
    writeHeader(this.bytes, this.messageStart, this.end - this.messageStart, MessageType.UPDATE);
  }

  /** Returns the batch as whole messages, and starts a new one. The writer never touches the returned bytes again. */
  take(): Buffer {
    const batch = this.end === this.bytes.length ? this.bytes : this.bytes.subarray(0, this.end);
    this.bytes = NOTHING;
    this.end = 0;
    return batch;
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(needed, 2 * this.bytes.length));
    if (!this.empty) larger.set(this.bytes);
    this.bytes = larger;
  }
}

function encodeAttribute(bytes: Buffer, at: number, width: Width, claim: Claim, role: Role): void {
  writeHeader(bytes, at, attributeLength(width), claim.type);
  bytes.writeUInt32BE(((claim.deprecated ? D_BIT : 0) | familyBits(width) | role) << 16, at + 4);
  bytes.writeUInt32BE(claim.timestamp, at + 8);
  bytes.writeUInt32BE(claim.lifetime, at + 12);
  bytes.writeUInt32BE(claim.holdtime, at + 16);
  let next = writeField(bytes, at + ORIGIN_AT, width, claim.domain);
  next = writeField(bytes, next, width, claim.node);
  next = writeField(bytes, next, width, claim.address);
  writeField(bytes, next, width, truncate(width === 4 ? ONES_4 : ONES_6, claim.length));
}

export interface AttributeSink {
  /** Receives one well-formed claim. If it returns an error, the decoder calls `refused` with that error. */
  claim(claim: Claim): UpdateError | undefined;
  /** Receives an error, with the data that §8.3 puts in the NOTIFICATION. The data is valid only during the call. */
  refused(error: UpdateError, data: Buffer): void;
  /** Receives an optional attribute, which has a type of 128 or above. The bytes are valid only during the call. */
  optional?(attribute: Buffer): void;
  /** Once `reading` is false, the decoder skips the rest of the message. */
  readonly reading: boolean;
}

/** Reads the UPDATE from `start` to `end`, up to the first error that must close the connection. */
export function decodeUpdate(bytes: Buffer, start: number, end: number, sink: AttributeSink): void {
  let at = start + HEADER_LENGTH;
  while (at < end && sink.reading) {
    const result = decodeAttribute(bytes, at, end);
    const error = typeof result === 'object' ? sink.claim(result) : result;
    if (error === UpdateError.MALFORMED_ATTRIBUTE_LIST) {
      sink.refused(error, bytes.subarray(at, end));
      return;
    }
    if (error !== undefined && !canStayOpen(ErrorCode.UPDATE_MESSAGE_ERROR, error)) {
      sink.refused(error, bytes.subarray(start + HEADER_LENGTH, end));
      return;
    }
    const length = lengthAt(bytes, at);
    if (error !== undefined) sink.refused(error, bytes.subarray(at, at + length));
    else if (result === undefined) sink.optional?.(bytes.subarray(at, at + length));
    at += (length + 3) & ~3;
  }
}

/** Decodes the attribute at offset `at`, which must end by `limit`. An optional attribute gives undefined. */
export function decodeAttribute(bytes: Buffer, at: number, limit: number): Claim | UpdateError | undefined {
  if (limit - at < HEADER_LENGTH) return UpdateError.MALFORMED_ATTRIBUTE_LIST;
  const length = lengthAt(bytes, at);
  const type = typeAt(bytes, at);
  const end = at + length;
  if (type > ClaimType.WITHDRAW) {
    if (length < HEADER_LENGTH || end > limit) return UpdateError.MALFORMED_ATTRIBUTE_LIST;
    return type < FIRST_OPTIONAL_TYPE ? UpdateError.UNRECOGNIZED_REQUIRED_ATTRIBUTE : undefined;
  }
  if (length < attributeLength(4) || end > limit) return UpdateError.ATTRIBUTE_LENGTH_ERROR;
  const width = widthIn(bytes[at + 5] as number);
  if (!width) return UpdateError.UNRECOGNIZED_ADDRESS_FAMILY;
  if (!parametersFit(bytes, at + attributeLength(width), end)) return UpdateError.ATTRIBUTE_LENGTH_ERROR;
  return decodeClaim(bytes, at, width, type as ClaimType);
}

function decodeClaim(bytes: Buffer, at: number, width: Width, type: ClaimType): Claim | UpdateError {
  const origin = at + ORIGIN_AT;
  const address = readAddress(bytes, origin + 2 * width, width);
  const mask = readAddress(bytes, origin + 3 * width, width);
  const multicast = width === 4 ? MULTICAST[4] : MULTICAST[6];
  const hint = address === 0 || address === 0n;
  if (!hint && truncate(address, multicast.length) !== multicast.address) return UpdateError.INVALID_ADDRESS;

  const ones = width === 4 ? ONES_4 : ONES_6;
  const length = commonBits(mask, ones);
  if (length === 0) return UpdateError.INVALID_MASK;
  if (mask !== truncate(ones, length)) return UpdateError.NON_CONTIGUOUS_MASK;
  if (length < multicast.length) return UpdateError.INVALID_MASK;
  if (address !== truncate(address, length)) return UpdateError.INVALID_ADDRESS;

  const flags = bytes[at + 5] as number;
  const role = (flags & 3) as Role;
  if (!mayOriginate(role, type)) return UpdateError.CLAIM_TYPE_ERROR;
  return {
    address,
    length,
    type,
    role,
    deprecated: flags >= D_BIT,
    timestamp: bytes.readUInt32BE(at + 8),
    lifetime: bytes.readUInt32BE(at + 12),
    holdtime: bytes.readUInt32BE(at + 16),
    domain: readIdentifier(bytes, origin, width),
    node: readIdentifier(bytes, origin + width, width),
  };
}

function readAddress(bytes: Buffer, at: number, width: Width): Address {
  return width === 4 ? bytes.readUInt32BE(at) : read128(bytes, at);
}

/** Whether an origin in this role may send this type of claim, by the table in §8.3. */
function mayOriginate(role: Role, type: ClaimType): boolean {
  if (role === Role.INTERNAL || type === ClaimType.WITHDRAW) return true;
  const fromAbove = type === ClaimType.CLAIM_DENIED || type === ClaimType.PREFIX_MANAGED;
  return fromAbove === (role === Role.PARENT);
}
