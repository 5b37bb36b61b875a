import { count } from '../../address/words.js';
import { formatDuration, MINUTE } from '../../time/duration.js';
import type { Daemon } from '../service.js';

const some = (leases: number): string => count(leases, 'lease is', 'leases are');

export function leaseProblems({ problems, leases }: Pick<Daemon, 'problems' | 'leases'>): void {
  const add = (kind: string, read: () => string | false): void =>
    problems.add([kind], () => {
      const text = read();
      return text ? [{ kind, subject: '', text }] : [];
    });
  add('database-clock', () => {
    const { storeLead } = leases;
    const side = storeLead > 0 ? 'ahead of' : 'behind';
    return (
      Math.abs(storeLead) > MINUTE &&
      `The database's clock is ${formatDuration(Math.round(Math.abs(storeLead)))} ${side} this node's, so addresses stay taken for longer. Check the time on both hosts.`
    );
  });
  add('lease-store', () => {
    const { storeFailure } = leases.status;
    return (
      storeFailure !== undefined && `The lease store is unavailable, so lease requests fail: ${storeFailure}`
    );
  });
  add('leases-lost', () => {
    const { lost } = leases.stranded;
    return (
      lost > 0 &&
      `${some(lost)} lost: outside the space that this node leases from, where others may get the same addresses. Bring that space back, or move each holder and release its lease. See "mascctl show leases".`
    );
  });
  add('leases-suspended', () => {
    const { suspended } = leases.stranded;
    return (
      suspended > 0 &&
      `${some(suspended)} suspended, and not renewed until the clash is resolved. See "mascctl show leases".`
    );
  });
}
