import { canStayOpen, ErrorCode, HeaderError, UNSPECIFIC } from '../wire/errors.js';
import { hasValidLength, MessageType, typeAt } from '../wire/message.js';
import { decodeNotification, type Notification, notification } from '../wire/notification.js';
import { decodeOpen, type Open } from '../wire/open.js';
import type { MessageCounts } from './session.js';

/** The events of §10.1 that a received message causes. An event's buffers are valid only while it is handled. */
export type MessageEvent =
  | { kind: 'OpenReceived'; open: Open; message: Buffer }
  | { kind: 'KeepAliveReceived' }
  | { kind: 'UpdateReceived' }
  | { kind: 'NotificationReceived'; notice: Notification }
  | { kind: 'MessageError'; notice: Notification };

const KEEPALIVE_RECEIVED: MessageEvent = { kind: 'KeepAliveReceived' };
const UPDATE_RECEIVED: MessageEvent = { kind: 'UpdateReceived' };

/**
 * Checks and counts one message, and returns its event. An UPDATE's attributes are decoded later, in the Established
 * state.
 */
export function eventOf(bytes: Buffer, start: number, end: number, counts: MessageCounts): MessageEvent {
  if (!hasValidLength(bytes, start, end)) {
    return error(ErrorCode.MESSAGE_HEADER_ERROR, HeaderError.BAD_MESSAGE_LENGTH, bytes.subarray(start, end));
  }
  switch (typeAt(bytes, start)) {
    case MessageType.UPDATE:
      counts.update++;
      return UPDATE_RECEIVED;
    case MessageType.KEEPALIVE:
      counts.keepalive++;
      return KEEPALIVE_RECEIVED;
    case MessageType.OPEN: {
      counts.open++;
      const message = bytes.subarray(start, end);
      const open = decodeOpen(message);
      return 'code' in open
        ? { kind: 'MessageError', notice: open }
        : { kind: 'OpenReceived', open, message };
    }
    case MessageType.NOTIFICATION: {
      counts.notification++;
      const message = bytes.subarray(start, end);
      const notice = decodeNotification(message);
      // A faulty NOTIFICATION is answered only if its O-bit says that the sender keeps the connection open (§8.6).
      return notice.open && !canStayOpen(notice.code, notice.subcode)
        ? error(ErrorCode.NOTIFICATION_MESSAGE_ERROR, UNSPECIFIC, message)
        : { kind: 'NotificationReceived', notice };
    }
    default:
      return error(ErrorCode.MESSAGE_HEADER_ERROR, HeaderError.BAD_MESSAGE_TYPE, bytes.subarray(start, end));
  }
}

function error(code: ErrorCode, subcode: number, data: Buffer): MessageEvent {
  return { kind: 'MessageError', notice: notification(code, subcode, data) };
}
