import { type Range, rangeOf, remainder } from '../address/range.js';
import { asksToConfirm } from '../masc/settings.js';
import { Role } from '../masc/wire/claim.js';
import { formatDuration, HOUR } from '../time/duration.js';
import { certificateNotes } from './certificates.js';
import type { Config } from './config.js';
import { httpCautions } from './sections/http.js';
import { databaseCautions, rangeCautions } from './sections/leases.js';
import { nmosCautions } from './sections/nmos.js';

/**
 * Returns all the space that this node could ever lease from. Returns undefined if the config cannot tell, because a
 * parent could provide any space, directly or through an internal peer.
 */
function leasableSpace({ masc, leases }: Pick<Config, 'masc' | 'leases'>): Range[] | undefined {
  if (masc.peers.some(({ localRole }) => localRole === Role.CHILD || localRole === Role.INTERNAL))
    return undefined;
  const excluded = masc.exclude.map(rangeOf);
  return [...leases.ranges, ...masc.pools.map(rangeOf)].flatMap((range) => remainder(range, excluded));
}

/** Returns a warning for each combination of settings that is valid but unlikely to do what the operator meant. */
export function cautionsAbout({ masc, tls, leases, http, nmos }: Config): string[] {
  const cautions: string[] = [];
  const { waitingPeriod } = masc.timers;
  if (masc.winBy === 'either' && waitingPeriod < HOUR && masc.peers.length > 0)
    cautions.push(
      `with win-by: either, an outage longer than waiting-period (${formatDuration(waitingPeriod)}) can end in a clash; confirmed claims are quick without a short one`,
    );
  const unwatched = masc.peers.filter(({ holdTime }) => holdTime === 0).map(({ address }) => address);
  if (asksToConfirm(masc) && unwatched.length > 0)
    cautions.push(
      `with hold-time 0, a dead session with ${unwatched.join(', ')} goes unnoticed, and a claim may wait on it for confirmation`,
    );
  const certified = [...tls.values(), ...(http?.tls ? [http.tls] : [])];
  return [
    ...cautions,
    ...certificateNotes(certified),
    ...httpCautions(http),
    ...databaseCautions(leases),
    ...rangeCautions(leases, masc.pools),
    ...nmosCautions(nmos, leasableSpace({ masc, leases })),
  ];
}
