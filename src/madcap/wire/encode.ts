import { type Address, familyOf } from '../../address/address.js';
import { ADDRFAMILY, type ListedScope, MAX_MESSAGE, type Message, Option } from './message.js';
import { packNesting } from './nesting.js';

/** One buffer serves every message, which is then copied out at its true size. */
const scratch = Buffer.allocUnsafeSlow(MAX_MESSAGE);
let at = 0;
let valueStart = 0;

/** Encodes a MADCAP message. Throws a RangeError if it does not fit a datagram. */
export function encode(message: Message): Buffer {
  const { serverIdentifier, leaseIdentifier, multicastScope, optionRequestList, numberOfAddresses } = message;
  const { requestedLanguage, multicastScopeList, addressRanges, featureList, error } = message;
  at = 0;
  octet(0);
  octet(message.type);
  word(message.addrfamily);
  at = scratch.writeUInt32BE(message.xid, at);

  time(Option.leaseTime, message.leaseTime);
  if (serverIdentifier !== undefined) {
    open(Option.serverIdentifier);
    word(ADDRFAMILY[familyOf(serverIdentifier)]);
    address(serverIdentifier);
    close();
  }
  if (leaseIdentifier !== undefined) {
    open(Option.leaseIdentifier);
    at += scratch.write(leaseIdentifier, at, 'hex');
    close();
  }
  if (multicastScope !== undefined) {
    open(Option.multicastScope);
    address(multicastScope);
    close();
  }
  if (optionRequestList) words(Option.optionRequestList, optionRequestList);
  time(Option.startTime, message.startTime);
  if (numberOfAddresses) words(Option.numberOfAddresses, [numberOfAddresses.min, numberOfAddresses.desired]);
  if (requestedLanguage !== undefined) {
    open(Option.requestedLanguage);
    at += scratch.write(requestedLanguage, at, 'latin1');
    close();
  }
  if (multicastScopeList) scopeList(multicastScopeList);
  if (addressRanges) {
    open(Option.addressRanges);
    for (const { first, size } of addressRanges) {
      address(first);
      word(size);
    }
    close();
  }
  time(Option.currentTime, message.currentTime);
  if (featureList) {
    const { supported, requested, required } = featureList;
    words(Option.featureList, [
      supported.length,
      ...supported,
      requested.length,
      ...requested,
      required.length,
      ...required,
    ]);
  }
  time(Option.retryTime, message.retryTime);
  time(Option.minimumLeaseTime, message.minimumLeaseTime);
  time(Option.maximumStartTime, message.maximumStartTime);
  if (error) {
    open(Option.error);
    word(error.code);
    at += error.extra.copy(scratch, at);
    close();
  }
  if (message.nestingState) {
    open(Option.nestingState);
    at += packNesting(message.nestingState).copy(scratch, at);
    close();
  }
  open(Option.end);

  const data = Buffer.allocUnsafe(at);
  scratch.copy(data, 0, 0, at);
  return data;
}

function octet(value: number): void {
  at = scratch.writeUInt8(value, at);
}

function word(value: number): void {
  at = scratch.writeUInt16BE(value, at);
}

function address(value: Address): void {
  if (typeof value === 'number') at = scratch.writeUInt32BE(value, at);
  else at = scratch.writeBigUInt64BE(BigInt.asUintN(64, value), scratch.writeBigUInt64BE(value >> 64n, at));
}

function open(code: number): void {
  word(code);
  word(0);
  valueStart = at;
}

function close(): void {
  scratch.writeUInt16BE(at - valueStart, valueStart - 2);
}

function time(code: number, value: number | undefined): void {
  if (value === undefined) return;
  open(code);
  at = scratch.writeUInt32BE(value, at);
  close();
}

function words(code: number, values: readonly number[]): void {
  open(code);
  for (const value of values) word(value);
  close();
}

function counted(text: string, encoding: BufferEncoding): void {
  octet(Buffer.byteLength(text, encoding));
  at += scratch.write(text, at, encoding);
}

function scopeList(scopes: readonly ListedScope[]): void {
  open(Option.multicastScopeList);
  octet(scopes.length);
  for (const { first, last, ttl, names } of scopes) {
    address(first);
    address(last);
    octet(ttl);
    octet(names.length);
    for (const { isDefault, language, name } of names) {
      octet(isDefault ? 0x80 : 0);
      counted(language, 'latin1');
      counted(name, 'utf8');
    }
  }
  close();
}
