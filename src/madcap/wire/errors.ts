import type { Seconds } from '../../time/clock.js';
import { formatDuration } from '../../time/duration.js';
import { type ErrorOption, NO_OPTION } from './message.js';

/** The codes of the Error option (RFC 2730 §3.17). */
export const ErrorCode = {
  notCompleted: 0,
  invalidRequest: 1,
  clockSkew: 2,
  unknownLease: 3,
  unsupportedFeature: 4,
} as const;

const OPTION_NAMES = [
  'End',
  'Lease Time',
  'Server Identifier',
  'Lease Identifier',
  'Multicast Scope',
  'Option Request List',
  'Start Time',
  'Number of Addresses Requested',
  'Requested Language',
  'Multicast Scope List',
  'List of Address Ranges',
  'Current Time',
  'Feature List',
  'Retry Time',
  'Minimum Lease Time',
  'Maximum Start Time',
  'Error',
  'Multicast Scope Nesting State',
];
const FEATURE_NAMES = ['Server Mobility', 'Retry After', 'Shared Lease Identifier'];

function withWords(code: number, words: readonly number[]): ErrorOption {
  const extra = Buffer.alloc(2 * words.length);
  for (const [index, word] of words.entries()) extra.writeUInt16BE(word, 2 * index);
  return { code, extra };
}

export const notCompleted = (option: number = NO_OPTION): ErrorOption =>
  withWords(ErrorCode.notCompleted, [option]);
export const invalidRequest = (option: number = NO_OPTION): ErrorOption =>
  withWords(ErrorCode.invalidRequest, [option]);
export const clockSkew = (now: Seconds): ErrorOption =>
  withWords(ErrorCode.clockSkew, [now >>> 16, now & 0xffff]);
export const unknownLease = (): ErrorOption => withWords(ErrorCode.unknownLease, []);
export const unsupportedFeatures = (features: readonly number[]): ErrorOption =>
  withWords(ErrorCode.unsupportedFeature, features);

/**
 * Describes an Error option in words. `now` is the local wall-clock time, for stating clock skew. The option's extra
 * data comes from the network, and may be truncated or meaningless.
 */
export function describeError({ code, extra }: ErrorOption, now: Seconds): string {
  const words = Array.from({ length: Math.min(extra.length >> 1, 8) }, (_, index) =>
    extra.readUInt16BE(2 * index),
  );
  const [option = NO_OPTION] = words;
  const blamed =
    option === NO_OPTION
      ? ''
      : `, because of ${OPTION_NAMES[option] ? `its ${OPTION_NAMES[option]} option` : `option ${option}`}`;
  switch (code) {
    case ErrorCode.notCompleted:
      return `the request is valid but cannot be met${blamed}`;
    case ErrorCode.invalidRequest:
      return `the request is invalid${blamed}`;
    case ErrorCode.clockSkew: {
      if (extra.length < 4) return 'the clocks differ too much';
      const ahead = extra.readUInt32BE() - now;
      return `the server's clock is ${formatDuration(Math.abs(ahead))} ${ahead > 0 ? 'ahead of' : 'behind'} this one`;
    }
    case ErrorCode.unknownLease:
      return 'it knows no such lease: it has ended, or belongs to another address or server';
    case ErrorCode.unsupportedFeature:
      return `it cannot provide ${words.map((word) => FEATURE_NAMES[word] ?? `feature ${word}`).join(', ') || 'a required feature'}`;
    default:
      return `error ${code}`;
  }
}
