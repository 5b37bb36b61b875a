import fc from 'fast-check';
import { expect, it } from 'vitest';
import { covers, overlaps } from '../../../src/address/prefix.js';
import { parsePrefix } from '../../../src/address/text.js';
import { ClaimCache, isKnown } from '../../../src/masc/claims/cache.js';
import { Entry } from '../../../src/masc/claims/entry.js';
import { expiryOf, isPending } from '../../../src/masc/compare.js';
import { ClaimType } from '../../../src/masc/wire/claim.js';
import { claimOf } from './scripted.js';

const ADDRESSES = Array.from({ length: 8 }, (_, i) => parsePrefix(`239.0.0.${i}/32`));

const step = fc.record({
  type: fc.constantFrom('PREFIX_IN_USE', 'NEW_CLAIM', 'WITHDRAW'),
  at: fc.nat(7),
  bits: fc.nat(3),
  domain: fc.constantFrom(1, 2),
  lifetime: fc.integer({ min: 1, max: 30 }),
  /** Which earlier claim comes again, late. */
  echo: fc.nat(),
});

/** The model keeps every claim. A later release frees what it covers, and ends a pending claim that it touches. */
function isTaken(history, address, domain, now) {
  const own = history.filter((claim) => claim.domain === domain);
  const releases = own.filter((claim) => claim.type === ClaimType.WITHDRAW);
  const isFreed = (claim) =>
    releases.some(
      (cut) => cut.timestamp >= claim.timestamp && overlaps(cut, isPending(claim) ? claim : address),
    );
  return own.some((claim) => covers(claim, address) && expiryOf(claim) > now && !isFreed(claim));
}

it('ClaimCache agrees with a list of all claims on who takes which address', () => {
  const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
    const cache = new ClaimCache();
    const tally = { claims: 0 };
    const history = [];
    for (const [now, { type, at, bits, domain, lifetime, echo }] of steps.entries()) {
      // A release is held for as long as anything that it takes back.
      const times = type === 'WITHDRAW' ? { holdtime: 30 } : { lifetime, holdtime: lifetime };
      history.push(claimOf(type, `239.0.0.${(at >> bits) << bits}/${32 - bits}`, now, { domain, ...times }));
      cache.expire(now);
      for (const [i, claim] of [history[now], history[echo % history.length]].entries()) {
        if (expiryOf(claim) <= now) continue;
        const known = isKnown(claim, cache.overlapping(claim));
        expect(known).toBe(i === 1);
        if (!known) cache.add(Object.assign(new Entry(claim), { tally }));
      }
      const view = (test) => ADDRESSES.flatMap((address) => [1, 2].map((id) => +test(address, id))).join('');
      expect(view((address, id) => cache.covering(address).some((e) => e.occupies && e.domain === id))).toBe(
        view((address, id) => isTaken(history, address, id, now)),
      );
      expect(cache.size).toBe(cache.all().length);
      expect(cache.of(1).size).toBe(cache.all().filter((entry) => entry.domain === 1).length);
    }
    cache.expire(1000);
    expect([cache.size, tally.claims, cache.hasCuts]).toEqual([0, 0, false]);
  });
  fc.assert(property, { seed: 2909, numRuns: 200 });
});
