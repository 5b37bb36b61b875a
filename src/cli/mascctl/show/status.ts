import type { SpaceJson, StatusJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { columns, type Row, wrapped } from '../../table.js';
import { ago, count, demandRows, unmetDemand } from './words.js';

export function render(status: StatusJson, now: Seconds): string {
  // An older daemon, which has not been restarted since an upgrade, may not send `problems`.
  const { problems = [] } = status;
  return [...problems.map(problemNotice), summary(status, now)].join('\n\n');
}

/** A problem as the status prints it, with a pointer to the manual's entry for its kind. */
export function problemNotice({ kind, text }: { kind: string; text: string }): string {
  return `PROBLEM: ${kind}\n${wrapped(text, '  ')}\n  See docs/reference/problems.md#${kind} in the manual.`;
}

function summary(status: StatusJson, now: Seconds): string {
  const { peers, pools, clashes, suspended, leases, sightings = 0, conflicts = 0, problems = [] } = status;
  const isSaid = (kind: string): boolean => problems.some((problem) => problem.kind === kind);
  return columns([
    ['Daemon', `mascd ${status.version}, pid ${status.pid}, started ${ago(status.started, now)}`],
    ['Config', status.config],
    ['Domain', `${status.domain} (${status.leaf ? 'leaf' : 'has children'})`],
    ['Node', status.node],
    ['Listening', status.listen.join(', ')],
    ...(pools.length > 0 ? [['Pools', pools.join(', ')]] : []),
    ['Win by', status.winBy ?? 'waiting'],
    ['Peers', `${peers.established} of ${peers.configured} established`],
    ['Managed', space(status.managed)],
    ['Local', space(status.local)],
    ...(suspended.prefixes > 0 ? [['Suspended', space(suspended)]] : []),
    ...rowIfAny('Awaited', status.awaited, 'to be claimed again'),
    ...rowIfAny('Lapsed', status.lapsed, 'kept for their holders'),
    ['Claims', `${status.pending} pending, ${status.claims} cached`],
    ['Clashes', clashes > 0 ? `${clashes}; see "mascctl show clashes"` : 'none'],
    ...(leases.count > 0
      ? [
          [
            'Leases',
            `${leases.count}, with ${leases.addresses} of ${count(leases.capacity, 'address', 'addresses')}`,
          ],
        ]
      : []),
    ...(leases.storeError && !isSaid('lease-store')
      ? [['Lease store', `unavailable: ${leases.storeError}`]]
      : []),
    ...(sightings > 0
      ? [['Sightings', `${sightings}, with ${conflicts > 0 ? count(conflicts, 'conflict') : 'no conflicts'}`]]
      : []),
    ...demandRows('Demand', status.demand),
    ...status.unmet.map((unmet) => [unmet.cause === 'no-space' ? 'No room' : 'Wanted', unmetDemand(unmet)]),
  ]);
}

function rowIfAny(label: string, amount: SpaceJson | undefined, meaning: string): Row[] {
  return amount?.prefixes ? [[label, `${space(amount)}, ${meaning}; see "mascctl show prefixes"`]] : [];
}

function space({ addresses, prefixes }: SpaceJson): string {
  if (prefixes === 0) return 'none';
  return `${count(addresses, 'address', 'addresses')} in ${count(prefixes, 'prefix', 'prefixes')}`;
}
