import type { Prefix } from '../../address/prefix.js';
import type { Random } from '../../time/random.js';
import type { AddressSet } from '../holding/address-set.js';
import type { Domain } from '../holding/domain.js';
import type { Review } from '../holding/review.js';
import type { Forecast } from './forecast.js';

/** What one address set should come to hold, with all that the choice of its next claim depends on. */
export interface Goal {
  readonly domain: Domain;
  readonly review: Review;
  readonly random: Random;
  readonly set: AddressSet;
  /** Demand by size. */
  readonly forecasts: readonly Forecast[];
  /** Demand for given prefixes. */
  readonly exact: readonly Prefix[];
  /** The addresses of `prefix` that leases or children use. */
  usedIn(prefix: Prefix): number;
}
