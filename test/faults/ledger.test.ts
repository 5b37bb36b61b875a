// The faults that kills.test.ts does not bring about for certain.
import { expect, test } from 'vitest';
import { Ledger } from './ledger.js';

const iso = (seconds) => new Date(seconds * 1000).toISOString();
const listed = { id: 'a', addresses: ['239.1.0.1'], expires: iso(100), state: 'active' };
const claim = { type: 'NEW_CLAIM', prefix: '239.192.4.0/24', timestamp: 50, holdtime: 10 };

test('a renewal or a release that is undone is a fault', () => {
  const ledger = new Ledger();
  ledger.granted('a', listed.addresses, 100);
  ledger.auditLeases([listed]);
  ledger.renewed('a', 200);
  ledger.auditLeases([listed]);
  ledger.releasing('a');
  ledger.released('a');
  ledger.auditLeases([listed]);
  expect(ledger.faults).toEqual(['the renewal of lease a is lost', 'lease a is back after its release']);
});

test('a pending claim must stand, or be won, until its holdtime has passed', () => {
  const ledger = new Ledger();
  ledger.announced(claim);
  ledger.auditClaims([{ type: 'PREFIX_IN_USE', prefix: '239.192.4.0/23', timestamp: iso(50) }], 55);
  ledger.auditClaims([], 60);
  expect(ledger.faults).toEqual([]);
  ledger.auditClaims([{ ...claim, timestamp: iso(49) }], 55);
  expect(ledger.faults).toEqual(['NEW_CLAIM for 239.192.4.0/24 at 50 is lost']);
});

test('space that two domains hold is a fault', () => {
  const ledger = new Ledger();
  ledger.announced({ ...claim, type: 'PREFIX_IN_USE' });
  ledger.auditRival(['239.192.5.0/24']);
  ledger.auditRival(['239.192.0.0/16']);
  expect(ledger.faults).toEqual(['239.192.4.0/24 is given twice: another domain holds it too']);
});
