import { formatAddress } from '../../../address/text.js';
import type { ConflictJson, SightingJson } from '../../../api/schemas/sighting.js';
import type { Conflict } from '../../../sightings/rules.js';
import type { Sighting } from '../../../sightings/sighting.js';
import { conflictText } from '../../../sightings/words.js';
import type { Clock } from '../../../time/clock.js';
import { timeJson } from '../../../time/json.js';
import type { Daemon } from '../../host/service.js';
import { domainJson } from '../masc/json.js';

export function sightingJson(sighting: Sighting, clock: Clock): SightingJson {
  const { address, port, source, name, where, vias, isIdle = false, firstSeen, lastSeen } = sighting;
  const start = clock.wall() - clock.monotonic();
  return {
    address: formatAddress(address),
    port,
    source,
    name,
    where,
    via: vias[0],
    vias,
    idle: isIdle,
    firstSeen: timeJson(start + firstSeen),
    lastSeen: timeJson(start + lastSeen),
  };
}

export function conflictJson(
  conflict: Conflict,
  { sightings, clock }: Pick<Daemon, 'sightings' | 'clock'>,
): ConflictJson {
  const { kind, address, port, domain, parties } = conflict;
  const culprits = parties.flatMap(({ witness }) => (witness && sightings.like(witness)) ?? []);
  return {
    kind,
    address: formatAddress(address),
    text: conflictText(conflict),
    port,
    domain: domain === undefined ? undefined : domainJson(domain),
    others: kind === 'ethernet' ? parties.slice(1).map((party) => formatAddress(party.address)) : undefined,
    sightings: culprits.map((sighting) => sightingJson(sighting, clock)),
  };
}
