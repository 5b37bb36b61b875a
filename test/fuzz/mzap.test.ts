import { TYPES } from '../../src/mzap/wire.js';
import { mzapTarget } from './mzap-target.js';
import { fuzzTest } from './run.js';

fuzzTest(mzapTarget(), {
  quick: 2000,
  full: 1_000_000,
  reaches: [...TYPES.map((type) => `accepted: ${type}`), 'refused: it is cut short', 'sent: ZLE'],
});
