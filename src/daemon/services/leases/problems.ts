import { TROUBLE_KINDS } from '../../../leases/engine/troubles.js';
import { formatDuration, MINUTE } from '../../../time/duration.js';
import type { Daemon } from '../../host/service.js';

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
  problems.add(TROUBLE_KINDS, () => leases.troubles().map((trouble) => ({ ...trouble, subject: '' })));
}
