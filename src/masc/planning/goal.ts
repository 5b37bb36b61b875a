import type { Prefix } from '../../address/prefix.js';
import type { Random } from '../../time/random.js';
import type { AddressSet } from '../holding/address-set.js';
import type { Domain } from '../holding/domain.js';
import type { Review } from '../holding/review.js';
import type { Forecast } from './forecast.js';

/** What one address set should come to hold, with everything that the choice of its next claim depends on. */
export interface Goal {
  readonly domain: Domain;
  readonly review: Review;
  readonly random: Random;
  readonly set: AddressSet;
  /** How many addresses are needed in each range, for the demand that asks for a size. */
  readonly forecasts: readonly Forecast[];
  /** The prefixes that demand asks for by name. */
  readonly exact: readonly Prefix[];
  /** Returns how many addresses of `prefix` leases or children use. */
  usedIn(prefix: Prefix): number;
}
