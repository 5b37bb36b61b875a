import { randomBytes } from 'node:crypto';
import { printable } from '../../address/printable.js';
import { count } from '../../address/words.js';
import type { Adoption, AdoptOptions, Row } from '../../leases/import/adoption.js';
import type { Daemon } from '../service.js';
import { foreignDomain } from './cover.js';

/** Makes kept leases of streams, from a file or from anywhere else, and sums that up in the log. */
export async function adoptStreams(
  daemon: Daemon,
  rows: readonly Row[],
  options: Omit<AdoptOptions, 'newId' | 'foreignDomain'>,
): Promise<Adoption> {
  const adoption = await daemon.leases.adopt(rows, {
    ...options,
    // A Random Lease Identifier (RFC 2730 §2.4.1).
    newId: () => `00${randomBytes(16).toString('hex')}`,
    foreignDomain: (address) => foreignDomain(address, daemon),
  });
  const { isSaved, granted, edited } = adoption;
  const { by } = options;
  if (isSaved && granted + edited > 0)
    daemon.events.emit({
      kind: 'report',
      name: 'leases-imported',
      level: 'info',
      text: `An import by ${printable(by)} made ${count(granted, 'lease')} and changed ${edited}`,
      fields: { by, granted, edited },
    });
  return adoption;
}
