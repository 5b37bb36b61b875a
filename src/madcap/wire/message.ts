import type { Address, Family } from '../../address/address.js';
import type { Scope } from '../../address/scope.js';
import type { Seconds } from '../../time/clock.js';
import type { Nesting } from './nesting.js';

export const MADCAP_PORT = 2535;
/** The most that UDP carries over IPv4. */
export const MAX_MESSAGE = 65_507;

/** Table 2. */
export const Type = {
  DISCOVER: 1,
  OFFER: 2,
  REQUEST: 3,
  RENEW: 4,
  ACK: 5,
  NAK: 6,
  RELEASE: 7,
  GETINFO: 8,
} as const;

/** §3. Each but End is the field of a Message with the same name. */
export const Option = {
  end: 0,
  leaseTime: 1,
  serverIdentifier: 2,
  leaseIdentifier: 3,
  multicastScope: 4,
  optionRequestList: 5,
  startTime: 6,
  numberOfAddresses: 7,
  requestedLanguage: 8,
  multicastScopeList: 9,
  addressRanges: 10,
  currentTime: 11,
  featureList: 12,
  retryTime: 13,
  minimumLeaseTime: 14,
  maximumStartTime: 15,
  error: 16,
  /** RFC 2907. */
  nestingState: 17,
} as const;

/** In an error: no one option is to blame. */
export const NO_OPTION = 0xffff;

/** Table 4. */
export const Feature = { serverMobility: 0, retryAfter: 1, sharedLeaseIdentifier: 2 } as const;

/** IANA's address family numbers. */
export const ADDRFAMILY: Readonly<Record<Family, number>> = { 4: 1, 6: 2 };

export function familyFor(addrfamily: number): Family | undefined {
  return addrfamily === 1 ? 4 : addrfamily === 2 ? 6 : undefined;
}

export function typeName(type: number): string {
  return Object.keys(Type)[type - 1] ?? 'unknown';
}

export type ListedScope = Omit<Scope, 'inside'>;

export interface Block {
  readonly first: Address;
  readonly size: number;
}

interface FeatureList {
  readonly supported: readonly number[];
  readonly requested: readonly number[];
  readonly required: readonly number[];
}

export interface ErrorOption {
  readonly code: number;
  readonly extra: Buffer;
}

export interface Options {
  leaseTime?: Seconds;
  serverIdentifier?: Address;
  /** Its octets, in lower-case hex. */
  leaseIdentifier?: string;
  multicastScope?: Address;
  optionRequestList?: readonly number[];
  startTime?: Seconds;
  numberOfAddresses?: { readonly min: number; readonly desired: number };
  requestedLanguage?: string;
  multicastScopeList?: readonly ListedScope[];
  addressRanges?: readonly Block[];
  currentTime?: Seconds;
  featureList?: FeatureList;
  retryTime?: Seconds;
  minimumLeaseTime?: Seconds;
  maximumStartTime?: Seconds;
  error?: ErrorOption;
  nestingState?: Nesting;
}

export interface Message extends Options {
  type: number;
  addrfamily: number;
  xid: number;
}

export interface Received extends Message {
  /** Bit N is set if option N was there, readable or not. */
  present: number;
  /** The first option that was repeated or could not be read. */
  malformed: number | undefined;
}
