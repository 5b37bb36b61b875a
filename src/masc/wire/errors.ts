/** The Error Codes of NOTIFICATION (§7.5). */
export const ErrorCode = {
  MESSAGE_HEADER_ERROR: 1,
  OPEN_MESSAGE_ERROR: 2,
  UPDATE_MESSAGE_ERROR: 3,
  HOLD_TIMER_EXPIRED: 4,
  FSM_ERROR: 5,
  NOTIFICATION_MESSAGE_ERROR: 6,
  CEASE: 7,
} as const;
export type ErrorCode = (typeof ErrorCode)[keyof typeof ErrorCode];

/** Subcode 0 is valid with every error code, and says that no more specific subcode applies (§7.5). */
export const UNSPECIFIC = 0;

export const HeaderError = { BAD_MESSAGE_LENGTH: 1, BAD_MESSAGE_TYPE: 2 } as const;

export const OpenError = {
  UNSUPPORTED_VERSION_NUMBER: 1,
  BAD_PEER_DOMAIN_ID: 2,
  BAD_PEER_MASC_NODE_ID: 3,
  UNACCEPTABLE_HOLD_TIME: 6,
  INVALID_PARENT_CONFIGURATION: 7,
  INCONSISTENT_ROLE: 8,
  BAD_PARENT_DOMAIN_ID: 9,
  NO_COMMON_PARENT: 10,
  UNRECOGNIZED_ADDRESS_FAMILY: 13,
} as const;

export const UpdateError = {
  MALFORMED_ATTRIBUTE_LIST: 1,
  UNRECOGNIZED_REQUIRED_ATTRIBUTE: 2,
  ATTRIBUTE_LENGTH_ERROR: 5,
  INVALID_ADDRESS: 10,
  INVALID_MASK: 11,
  NON_CONTIGUOUS_MASK: 12,
  UNRECOGNIZED_ADDRESS_FAMILY: 13,
  CLAIM_TYPE_ERROR: 14,
  ORIGIN_DOMAIN_ID_ERROR: 15,
  ORIGIN_NODE_ID_ERROR: 16,
  CLAIM_LIFETIME_TOO_SHORT: 17,
  CLAIM_LIFETIME_TOO_LONG: 18,
  CLAIM_TIMESTAMP_TOO_OLD: 19,
  CLAIM_TIMESTAMP_TOO_NEW: 20,
  CLAIM_PREFIX_SIZE_TOO_SMALL: 21,
  CLAIM_PREFIX_SIZE_TOO_LARGE: 22,
  ILLEGAL_ORIGIN_ROLE: 23,
  NO_APPROPRIATE_PARENT_PREFIX: 24,
  NO_APPROPRIATE_CHILD_PREFIX: 25,
  NO_APPROPRIATE_INTERNAL_PREFIX: 26,
  NO_APPROPRIATE_SIBLING_PREFIX: 27,
  CLAIM_HOLDTIME_TOO_SHORT: 28,
  CLAIM_HOLDTIME_TOO_LONG: 29,
} as const;
export type UpdateError = (typeof UpdateError)[keyof typeof UpdateError];

export const FsmError = { OPEN_CLOSE_CONNECTION: 1, UNEXPECTED_MESSAGE_TYPE: 2 } as const;

/** The text that an operator sees for each error, indexed by code and then by subcode. */
const ERROR_TEXTS: Readonly<Record<number, Readonly<Record<number, string>>>> = {
  1: { 0: 'bad message header', 1: 'bad message length', 2: 'unknown message type' },
  2: {
    0: 'malformed OPEN',
    1: 'unsupported protocol version',
    2: 'wrong domain ID',
    3: 'wrong node ID',
    6: 'unacceptable hold time',
    7: 'only one of two internal peers is top-level',
    8: 'the configured roles do not match',
    9: 'wrong parent domain ID',
    10: 'the siblings have no common parent',
    13: 'unknown address family in OPEN',
  },
  3: {
    0: 'malformed UPDATE',
    1: 'malformed attribute list',
    2: 'unknown required attribute',
    5: 'wrong attribute length',
    10: 'invalid address in a claim',
    11: 'invalid mask in a claim',
    12: 'non-contiguous mask in a claim',
    13: 'unknown address family in a claim',
    14: 'claim type not allowed for its origin role',
    15: 'origin domain ID refused',
    16: 'origin node ID refused',
    17: 'claim lifetime too short',
    18: 'claim lifetime too long',
    19: 'claim timestamp too old',
    20: 'claim timestamp too new',
    21: 'claimed prefix too small',
    22: 'claimed prefix too large',
    23: 'illegal origin role',
    24: 'no parent prefix fits the claim',
    25: 'no child prefix fits the claim',
    26: 'no internal prefix fits the claim',
    27: 'no sibling prefix fits the claim',
    28: 'claim holdtime too short',
    29: 'claim holdtime too long',
  },
  4: { 0: 'hold timer expired' },
  5: {
    0: 'message not expected in this state',
    1: 'message not expected before OPEN',
    2: 'unexpected message type',
  },
  6: { 0: 'malformed NOTIFICATION' },
  7: { 0: 'Cease' },
};

export function errorText(code: number, subcode: number): string {
  return ERROR_TEXTS[code]?.[subcode] ?? `unknown error ${code}/${subcode}`;
}

const FATAL_UPDATE_ERRORS: readonly number[] = [
  UNSPECIFIC,
  UpdateError.MALFORMED_ATTRIBUTE_LIST,
  UpdateError.ATTRIBUTE_LENGTH_ERROR,
  UpdateError.UNRECOGNIZED_ADDRESS_FAMILY,
];

/** Whether the connection may stay open after an error, which is so for the errors that §7.5 marks CC ("Can Close"). */
export function canStayOpen(code: number, subcode: number): boolean {
  if (code === ErrorCode.MESSAGE_HEADER_ERROR) return subcode === HeaderError.BAD_MESSAGE_TYPE;
  if (code !== ErrorCode.UPDATE_MESSAGE_ERROR) return false;
  return ERROR_TEXTS[code]?.[subcode] !== undefined && !FATAL_UPDATE_ERRORS.includes(subcode);
}
