import { type Address, compareAddresses } from '../../../address/address.js';
import { contains } from '../../../address/range.js';
import { formatAddress, formatRange } from '../../../address/text.js';
import type { AdoptedJson } from '../../../api/schemas/sighting.js';
import type { Input } from '../../../api/types.js';
import type { Lease } from '../../../leases/lease.js';
import { rowsOf } from '../../../sightings/adoption.js';
import type { Sighting } from '../../../sightings/sighting.js';
import { each } from '../../../time/slices.js';
import type { Daemon } from '../../host/service.js';
import { adoptStreams } from '../plans/adopt.js';
import { earlierLeaseOf, joinLegs } from './legs.js';

export async function adoptSightings(
  daemon: Daemon,
  { groups: ranges, dryRun }: Input<'POST /v1/sightings/adopt'>,
  by: string,
): Promise<AdoptedJson> {
  const { leases, sightings, conflicts } = daemon;
  const pace = leases.pace();
  const admission = await leases.look(() => leases.admission());
  const unmet = new Set(ranges);
  const groups: Sighting[][] = [];
  const passed = { leased: 0, outside: 0 };
  await pace.run(
    each(sightings.groups().sort(compareAddresses), (address) => {
      const naming = ranges?.filter((range) => contains(range, address));
      const seen = sightings.on(address);
      if (naming?.length === 0 || seen.every(({ isIdle }) => isIdle && !naming)) return;
      for (const range of naming ?? []) unmet.delete(range);
      if (leases.holderOf(address)) passed.leased++;
      else if (naming || admission.isOurs(address)) groups.push(seen);
      else passed.outside++;
    }),
  );
  const rows = await pace.run(rowsOf(groups, (name) => leases.named(name) !== undefined));
  const earlier = new Map<Address, Lease>();
  await pace.run(
    each(rows, (row) => {
      const lease = earlierLeaseOf(leases, row, groups[row.line] ?? []);
      if (lease) earlier.set(row.address, lease);
    }),
  );
  const adoption = await adoptStreams(daemon, rows, { by, dryRun, partial: true, onlyNew: true });

  const adopted = new Map<Address, AdoptedJson['adopted'][number]>();
  await pace.run(
    each(rows.entries(), ([index, { address, name = '' }]) => {
      if (adoption.fates[index] === 'refused') return void earlier.delete(address);
      const lease = earlier.get(address) ?? leases.leaseOf(address);
      adopted.set(address, { address: formatAddress(address), name: lease?.name ?? name });
    }),
  );
  if (!dryRun) await joinLegs(leases, earlier, by);
  await pace.run(conflicts.update());
  return {
    adopted: [...adopted.values()],
    leases: adoption.granted,
    ...passed,
    refused: [
      ...[...unmet].map((range) => ({
        address: formatAddress(range.first),
        reason: `nothing is seen ${range.first === range.last ? 'on' : 'in'} ${formatRange(range)}`,
      })),
      ...adoption.refused.map(({ line, reason }) => ({
        address: formatAddress(groups[line]?.[0]?.address as Address),
        reason,
      })),
    ],
    warnings: adoption.warnings,
  };
}
