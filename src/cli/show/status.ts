import type { SpaceJson, StatusJson } from '../../daemon/control/api.js';
import type { Seconds } from '../../time/clock.js';
import { columns } from '../table.js';
import { ago, count, unmetDemand } from './words.js';

export function render(status: StatusJson, now: Seconds): string {
  const { peers, pools, clashes } = status;
  return columns([
    ['Daemon', `mascd ${status.version}, pid ${status.pid}, started ${ago(status.started, now)}`],
    ['Config', status.config],
    ['Domain', `${status.domain} (${status.leaf ? 'leaf' : 'has children'})`],
    ['Node', status.node],
    ['Listening', status.listen.join(', ')],
    ...(pools.length > 0 ? [['Pools', pools.join(', ')]] : []),
    ['Peers', `${peers.established} of ${peers.configured} established`],
    ['Managed', space(status.managed)],
    ['Local', space(status.local)],
    ['Claims', `${status.pending} pending, ${status.claims} cached`],
    ...(clashes > 0 ? [['Clashes', clashes]] : []),
    ...status.unmet.map((unmet) => ['Wanted', unmetDemand(unmet)]),
  ]);
}

function space({ addresses, prefixes }: SpaceJson): string {
  if (prefixes === 0) return 'none';
  return `${count(addresses, 'address', 'addresses')} in ${count(prefixes, 'prefix', 'prefixes')}`;
}
