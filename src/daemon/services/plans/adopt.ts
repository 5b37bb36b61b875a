import { printable } from '../../../address/printable.js';
import { formatDomain } from '../../../address/text.js';
import { count } from '../../../address/words.js';
import type { Adoption, AdoptOptions, Row } from '../../../leases/import/adoption.js';
import { otherDomainOf } from '../../../masc/foreign.js';
import { randomLeaseId } from '../../../system/lease-id.js';
import type { Daemon } from '../../host/service.js';

/**
 * Turns streams that are already in service, read from a plan file or seen on the network, into leases that mascd
 * renews by itself. It logs a summary of the result.
 */
export async function adoptStreams(
  daemon: Daemon,
  rows: readonly Row[],
  options: Omit<AdoptOptions, 'newId' | 'foreignDomain'>,
): Promise<Adoption> {
  const adoption = await daemon.leases.adopt(rows, {
    ...options,
    newId: randomLeaseId,
    foreignDomain(address) {
      const other = otherDomainOf(daemon, address);
      return other && formatDomain(other.domain);
    },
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
