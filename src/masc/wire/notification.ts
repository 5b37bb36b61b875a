import { formatPrefix } from '../../address/text.js';
import { CLAIM_TYPE_NAMES, ROLE_NAMES } from './claim.js';
import { canStayOpen, ErrorCode, errorText, OpenError, UNSPECIFIC } from './errors.js';
import { encodeMessage, HEADER_LENGTH, MessageType } from './message.js';
import { decodeAttribute } from './update.js';

export interface Notification {
  readonly code: number;
  readonly subcode: number;
  /** The O-bit, which says that the sender keeps the connection open. */
  readonly open: boolean;
  readonly data: Buffer;
  /** The detail explains the error to the local operator, and is never sent. */
  readonly detail?: string;
}

const O_BIT = 0x80;
const NO_DATA = Buffer.alloc(0);

/** Builds a NOTIFICATION to send. Its O-bit is set if §7.5 lets the connection survive the error. */
export function notification(
  code: ErrorCode,
  subcode: number = UNSPECIFIC,
  data: Buffer = NO_DATA,
  detail?: string,
): Notification {
  return { code, subcode, open: canStayOpen(code, subcode), data, detail };
}

export function cease(detail: string): Notification {
  return notification(ErrorCode.CEASE, UNSPECIFIC, NO_DATA, detail);
}

export function encodeNotification({ code, subcode, open, data }: Notification): Buffer {
  return encodeMessage(MessageType.NOTIFICATION, Buffer.of(open ? code | O_BIT : code, subcode), data);
}

/**
 * Decodes a NOTIFICATION. The result's `data` shares memory with `message`, and so is valid only as long as that is.
 */
export function decodeNotification(message: Buffer): Notification {
  const first = message.readUInt8(HEADER_LENGTH);
  return {
    code: first & ~O_BIT,
    subcode: message.readUInt8(HEADER_LENGTH + 1),
    open: first >= O_BIT,
    data: message.subarray(HEADER_LENGTH + 2),
  };
}

/** Describes a NOTIFICATION for the operator, including what can be read from its data field. */
export function describeNotification(notice: Notification): string {
  const text = errorText(notice.code, notice.subcode);
  const detail = notice.detail ?? describeData(notice);
  return detail ? `${text} (${detail})` : text;
}

function describeData({ code, subcode, data }: Notification): string | undefined {
  const first = data[0];
  if (first === undefined) return undefined;
  if (code === ErrorCode.UPDATE_MESSAGE_ERROR) {
    const claim = decodeAttribute(data, 0, data.length);
    return typeof claim === 'object' ? `${CLAIM_TYPE_NAMES[claim.type]} ${formatPrefix(claim)}` : undefined;
  }
  if (code !== ErrorCode.OPEN_MESSAGE_ERROR) return undefined;
  if (subcode === OpenError.UNSUPPORTED_VERSION_NUMBER) return `the peer offers version ${first}`;
  if (subcode === OpenError.INCONSISTENT_ROLE) return `the peer acts as ${ROLE_NAMES[first] ?? first}`;
  return undefined;
}
