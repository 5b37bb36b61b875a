import type { Address, Family } from '../../address/address.js';
import type { Scope } from '../../address/scope.js';
import type { Seconds } from '../../time/clock.js';
import type { Nesting } from './nesting.js';

export const MADCAP_PORT = 2535;
/** The largest UDP payload over IPv4, in octets. */
export const MAX_MESSAGE = 65_507;

/** The MADCAP message types (RFC 2730 Table 2). */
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

/** The option codes (RFC 2730 §3). Every option but End is decoded into the Message field of the same name. */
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
  /** The Multicast Scope Nesting State option is defined in RFC 2907. */
  nestingState: 17,
} as const;

/** An Error option carries this value in place of an option code when no single option is to blame. */
export const NO_OPTION = 0xffff;

/** The feature codes of the Feature List option (RFC 2730 Table 4). */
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
  /** The Lease Identifier's octets, in lower-case hex. */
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
  /** Bit N is set if the message contained option N, whether or not its value could be read. */
  present: number;
  /** The code of the first option that was repeated or could not be read. */
  malformed: number | undefined;
}
