export const MessageType = { OPEN: 1, UPDATE: 2, NOTIFICATION: 3, KEEPALIVE: 4 } as const;
export type MessageType = (typeof MessageType)[keyof typeof MessageType];

export const HEADER_LENGTH = 4;
export const MAX_MESSAGE_LENGTH = 4096;

/** Writes the header that messages and attributes share: the length, the type and a reserved octet (§7.1, §7.3). */
export function writeHeader(bytes: Buffer, at: number, length: number, type: number): void {
  bytes[at] = length >> 8;
  bytes[at + 1] = length;
  bytes[at + 2] = type;
  bytes[at + 3] = 0;
}

export function lengthAt(bytes: Buffer, at: number): number {
  return ((bytes[at] as number) << 8) | (bytes[at + 1] as number);
}

export function typeAt(bytes: Buffer, at: number): number {
  return bytes[at + 2] as number;
}

/** Puts a header before the body. A body that would make the message longer than 4096 octets is truncated. */
export function encodeMessage(type: MessageType, ...body: Buffer[]): Buffer {
  const whole = Buffer.concat([Buffer.alloc(HEADER_LENGTH), ...body]);
  const bytes = whole.subarray(0, MAX_MESSAGE_LENGTH);
  writeHeader(bytes, 0, bytes.length, type);
  return bytes;
}

export const KEEPALIVE = encodeMessage(MessageType.KEEPALIVE);

/** Whether a message that `MessageReader` has delivered passes the test for Bad Message Length (§8.1). */
export function hasValidLength(bytes: Buffer, start: number, end: number): boolean {
  const length = end - start;
  if (length !== lengthAt(bytes, start)) return false;
  switch (typeAt(bytes, start)) {
    case MessageType.OPEN:
      return length >= 20;
    case MessageType.UPDATE:
      return length >= 40;
    case MessageType.NOTIFICATION:
      return length >= 6;
    case MessageType.KEEPALIVE:
      return length === HEADER_LENGTH;
    default:
      return true;
  }
}

export interface MessageSink {
  /**
   * Receives one message with its header. The bytes are valid only during the call. Returning false discards the rest
   * of the chunk, and the reader must not be used again.
   */
  message(bytes: Buffer, start: number, end: number): boolean;
}

/** Splits a byte stream into messages. It copies a message only if that message straddles two chunks. */
export class MessageReader {
  private partial: Buffer | undefined;
  private filled = 0;

  constructor(private readonly sink: MessageSink) {}

  read(chunk: Buffer): void {
    let at = 0;
    while (at < chunk.length) {
      const left = chunk.length - at;
      if (!this.partial) {
        const length = left < HEADER_LENGTH ? HEADER_LENGTH : frameLength(chunk, at);
        if (length <= left) {
          if (!this.sink.message(chunk, at, at + length)) return;
          at += length;
          continue;
        }
        this.partial = Buffer.allocUnsafe(length);
        this.filled = 0;
      }
      const partial = this.partial;
      const copied = chunk.copy(partial, this.filled, at);
      at += copied;
      this.filled += copied;
      if (this.filled < partial.length) return;
      const length = frameLength(partial, 0);
      // The buffer that was just filled may have held only the header, and must then grow to the message's length.
      this.partial = length > partial.length ? Buffer.concat([partial], length) : undefined;
      if (!this.partial && !this.sink.message(partial, 0, length)) return;
    }
  }
}

/**
 * Returns how many octets to deliver as the message at `at`. If the header gives an impossible length, the header alone
 * is delivered, because nothing after it can be trusted.
 */
function frameLength(bytes: Buffer, at: number): number {
  const length = lengthAt(bytes, at);
  return length < HEADER_LENGTH || length > MAX_MESSAGE_LENGTH ? HEADER_LENGTH : length;
}
