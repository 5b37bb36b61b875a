import type { LeaseEngine } from '../../../leases/engine/engine.js';
import { formatDuration, MINUTE } from '../../../time/duration.js';
import type { Problem } from '../../host/problems.js';

export const LEASE_PROBLEMS = {
  'database-clock': 'warning',
  'lease-store': 'critical',
  'leases-lost': 'critical',
  'leases-suspended': 'warning',
  'leases-ending': 'critical',
  'leases-untrusted': 'critical',
  'leases-full': 'warning',
  'leasing-disabled': 'critical',
  'ranges-in-pool': 'warning',
} as const;

export type LeaseProblem = Problem<keyof typeof LEASE_PROBLEMS>;

export function leaseProblems(leases: LeaseEngine): LeaseProblem[] {
  const { storeLead, status } = leases;
  const found: LeaseProblem[] = [];
  if (Math.abs(storeLead) > MINUTE) {
    const side = storeLead > 0 ? 'ahead of' : 'behind';
    const text = `The database's clock is ${formatDuration(Math.round(Math.abs(storeLead)))} ${side} this node's, so addresses stay taken for longer. Check the time on both hosts.`;
    found.push({ kind: 'database-clock', text });
  }
  if (status.storeFailure !== undefined) {
    const text = `The lease store is unavailable, so lease requests fail: ${status.storeFailure}`;
    found.push({ kind: 'lease-store', text });
  }
  // There is at most one problem of each kind, so each gets the same empty `subject` to identify it. That lets the
  // problem's text change without a new line in the log.
  return [...found, ...leases.troubles()].map((problem) => ({ ...problem, subject: '' }));
}
