import { asksToConfirm } from '../masc/settings.js';
import { formatDuration, HOUR } from '../time/duration.js';
import { certificateNotes } from './certificates.js';
import type { Config } from './config.js';
import { httpCautions } from './sections/http.js';
import { databaseCautions } from './sections/leases.js';

/** Settings that work, but together are unlikely to do what was meant. */
export function cautionsAbout({ masc, tls, leases, http }: Config): string[] {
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
  return [...cautions, ...certificateNotes(certified), ...httpCautions(http), ...databaseCautions(leases)];
}
