import { parsePrefix } from '../../../src/address/text.js';
import { ClaimType, Role } from '../../../src/masc/wire/claim.js';
import { MessageReader } from '../../../src/masc/wire/message.js';
import { decodeUpdate, UpdateWriter } from '../../../src/masc/wire/update.js';

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

export const CLAIM = {
  ...parsePrefix('239.192.4.0/24'),
  type: ClaimType.NEW_CLAIM,
  role: Role.INTERNAL,
  deprecated: false,
  timestamp: 1_800_000_000,
  lifetime: 2_592_000,
  holdtime: 172_800,
  domain: 64512,
  node: 0xc0000201,
};
export const ATTRIBUTE = '00240300 00040000 6b49d200 00278d00 0002a300 0000fc00 c0000201 efc00400 ffffff00';

export function encodeClaims(claims) {
  const writer = new UpdateWriter();
  for (const claim of claims) writer.add(claim);
  return writer.take();
}

/** An UPDATE around any octets. */
export function update(body) {
  const message = hex(`00000200 ${body}`);
  message.writeUInt16BE(message.length);
  return message;
}

/** Feeds chunks to a reader, and spoils each afterwards, as a host that reuses its buffer does. */
export function messagesIn(...chunks) {
  const messages = [];
  const reader = new MessageReader({
    message: (bytes, start, end) => messages.push(Buffer.from(bytes.subarray(start, end))) > 0,
  });
  for (const chunk of chunks) {
    const copy = Buffer.from(chunk);
    reader.read(copy);
    copy.fill(0xff);
  }
  return messages;
}

/** The claims in a run of UPDATEs, with `[subcode, data]` in the place of each error. */
export function attributesIn(...messages) {
  const found = [];
  const sink = {
    reading: true,
    claim: (claim) => void found.push(claim),
    refused: (error, data) => found.push([error, data]),
  };
  for (const message of messages) decodeUpdate(message, 0, message.length, sink);
  return found;
}
