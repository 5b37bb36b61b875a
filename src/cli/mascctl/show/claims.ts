import type { ClaimJson } from '../../../api/types.js';
import type { Listing } from '../control.js';
import { timeLeft } from './words.js';

export const CLAIMS: Listing<ClaimJson> = {
  headings: ['PREFIX', 'TYPE', 'ROLE', 'DOMAIN', 'NODE', 'TIMESTAMP', 'TIME LEFT', 'NOTE'],
  none: 'No claims are cached.',
  rows: ({ prefix, type, role, domain, node, timestamp, expires, deprecated }, now) => [
    [prefix, type, role, domain, node, timestamp, timeLeft(expires, now), deprecated ? 'deprecated' : ''],
  ],
};
