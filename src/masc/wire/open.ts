import type { Identifier } from '../../address/identifier.js';
import type { Seconds } from '../../time/clock.js';
import type { Role } from './claim.js';
import { ErrorCode, HeaderError, OpenError, UNSPECIFIC } from './errors.js';
import { encodeIdentifiers, familyBits, parametersFit, readIdentifier, widthFor, widthIn } from './fields.js';
import { encodeMessage, HEADER_LENGTH, MessageType } from './message.js';
import { type Notification, notification } from './notification.js';

const VERSION = 1;
const IDENTIFIERS_AT = 8;
/**
 * This optional OPEN parameter (§7.2) announces the extension. It has a length, a type, and the value "mascd", which
 * tells it from another implementation's use of the same type.
 */
const EXTENDED = Buffer.of(5, 128, ...Buffer.from('mascd'));

/** An OPEN of version 1 (§7.2). */
export interface Open {
  /** The role that the sender has towards the receiver: a parent sends PARENT to its child. */
  readonly role: Role;
  readonly holdTime: Seconds;
  readonly domain: Identifier;
  readonly node: Identifier;
  readonly parent: Identifier;
  /** Whether the sender understands the attributes of extension.ts. */
  readonly isExtended?: boolean;
}

/** Encodes an OPEN. Its address family is IPv4, unless one of its identifiers needs more than 32 bits. */
export function encodeOpen(open: Open): Buffer {
  const ids = [open.domain, open.node, open.parent];
  const width = widthFor(ids);
  const fixed = Buffer.of(VERSION, familyBits(width) | open.role, 0, 0);
  fixed.writeUInt16BE(open.holdTime, 2);
  return encodeMessage(
    MessageType.OPEN,
    fixed,
    encodeIdentifiers(ids, width),
    ...(open.isExtended ? [EXTENDED] : []),
  );
}

/** Decodes an OPEN of at least 20 octets. If the OPEN cannot be read, the result is the NOTIFICATION to send. */
export function decodeOpen(message: Buffer): Open | Notification {
  const refuse = (subcode: number, data = message.subarray(HEADER_LENGTH), detail?: string): Notification =>
    notification(ErrorCode.OPEN_MESSAGE_ERROR, subcode, data, detail);

  const version = message.readUInt8(4);
  if (version !== VERSION) {
    // The data tells the peer which version to try next (§9).
    return refuse(OpenError.UNSUPPORTED_VERSION_NUMBER, Buffer.of(VERSION), `the peer bid ${version}`);
  }
  const flags = message.readUInt8(5);
  const width = widthIn(flags);
  if (!width) return refuse(OpenError.UNRECOGNIZED_ADDRESS_FAMILY);
  const end = IDENTIFIERS_AT + 3 * width;
  if (message.length < end) {
    return notification(ErrorCode.MESSAGE_HEADER_ERROR, HeaderError.BAD_MESSAGE_LENGTH, message);
  }
  if (!parametersFit(message, end, message.length)) return refuse(UNSPECIFIC);
  return {
    role: (flags & 3) as Role,
    holdTime: message.readUInt16BE(6),
    domain: readIdentifier(message, IDENTIFIERS_AT, width),
    node: readIdentifier(message, IDENTIFIERS_AT + width, width),
    parent: readIdentifier(message, IDENTIFIERS_AT + 2 * width, width),
    ...(hasParameter(message, end, EXTENDED) && { isExtended: true }),
  };
}

function hasParameter(message: Buffer, start: number, parameter: Buffer): boolean {
  for (let at = start; at < message.length; at += 2 + message.readUInt8(at))
    if (message.subarray(at, at + parameter.length).equals(parameter)) return true;
  return false;
}
