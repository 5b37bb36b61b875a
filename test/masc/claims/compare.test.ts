import { describe, expect, it } from 'vitest';
import { winsOver } from '../../../src/masc/compare.js';
import { claimOf } from './scripted.js';

const claim = (type, timestamp, node = 1, domain = 1) =>
  claimOf(type, '239.0.0.0/24', timestamp, { node, domain });

describe('§5.1.1 claim comparison', () => {
  it('ranks by type, then timestamp, then node, then domain', () => {
    const bestFirst = [
      claim('PREFIX_IN_USE', 9),
      claim('CLAIM_DENIED', 8),
      claim('CLAIM_TO_EXPAND', 7),
      claim('NEW_CLAIM', 1, 9),
      claim('NEW_CLAIM', 2, 2, 9),
      claim('NEW_CLAIM', 2, 2 ** 31, 1),
      claim('NEW_CLAIM', 2, 2 ** 31, 2),
      claim('NEW_CLAIM', 2, 2n ** 100n),
    ];
    for (const [i, a] of bestFirst.entries()) {
      expect(bestFirst.map((b) => winsOver(a, b))).toEqual(bestFirst.map((_, j) => i < j));
    }
  });
});
