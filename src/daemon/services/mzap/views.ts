import type { Address } from '../../../address/address.js';
import { type Range, sameRange } from '../../../address/range.js';
import { LOCAL_SCOPE, type ScopeName } from '../../../address/scope.js';
import { formatAddress, formatRange } from '../../../address/text.js';
import type { ZoneInterfaceJson, ZoneJson, ZoneProblemJson } from '../../../api/types.js';
import type { MzapNode } from '../../../mzap/node.js';
import { PROBLEM_KINDS, type Problem } from '../../../mzap/problems.js';
import type { Zone } from '../../../mzap/scope-table.js';
import { isAnnounceable, MZAP_TTL } from '../../../mzap/settings.js';
import type { Seconds } from '../../../time/clock.js';
import { timeJson } from '../../../time/json.js';
import { counter, gauge, type Metric, type Sample } from '../../host/metrics.js';

const idText = (id: Address | undefined): string | undefined =>
  id === undefined ? undefined : formatAddress(id);

/** Returns the MZAP node's zones in the form that the daemon's scope table takes. */
export function zonesOf(node: MzapNode, now: Seconds): Zone[] {
  return node.zones.map(({ learnt, ...zone }) => ({
    ...zone,
    ttl: MZAP_TTL,
    zoneId: idText(learnt?.zoneId ?? node.bounded.find(({ scope }) => sameRange(scope, zone))?.id),
    origin: idText(learnt?.origin),
    interface: learnt?.interface,
    expires: learnt && now + learnt.remaining,
  }));
}

export function zonesJson(node: MzapNode, now: Seconds): ZoneJson[] {
  const learnt = node.zones.flatMap(({ learnt, ...zone }) =>
    learnt
      ? {
          ...scopeJson(zone),
          id: idText(learnt.zoneId),
          interfaces: [learnt.interface],
          origin: formatAddress(learnt.origin),
          expires: timeJson(now + learnt.remaining),
        }
      : [],
  );
  const bounded = node.bounded
    // A Local Scope zone is shown only for an address family that is in use, since only then does it have a zone ID.
    .filter(({ scope, id }) => isAnnounceable(scope) || id !== undefined)
    .map(({ scope, id, inside, routers }) => ({
      ...scopeJson(isAnnounceable(scope) ? scope : { ...scope, names: LOCAL_SCOPE.names }),
      id: idText(id),
      interfaces: inside,
      routers: routers.map(formatAddress),
    }));
  return [...learnt, ...bounded];
}

function scopeJson(
  scope: Range & { names: readonly ScopeName[]; big: boolean },
): Pick<ZoneJson, 'first' | 'last' | 'names' | 'big'> {
  const names = Object.fromEntries(scope.names.map(({ language, name }) => [language, name]));
  return { first: formatAddress(scope.first), last: formatAddress(scope.last), names, big: scope.big };
}

export function problemJson({ kind, scope, router, text, since }: Problem): ZoneProblemJson {
  return { kind, scope: formatRange(scope), router: formatAddress(router), text, since: timeJson(since) };
}

export function metricsOf(node: MzapNode, interfaces: readonly ZoneInterfaceJson[]): Metric[] {
  const { counters, problems, zones } = node;
  const by = (label: string, counts: Record<string, number>): Sample[] =>
    Object.entries(counts).map(([value, count]) => [count, { [label]: value }]);
  const learnt = zones.filter((zone) => zone.learnt).length;
  return [
    gauge(
      'mascd_mzap_problems',
      'Misconfigurations of scope zones that stand now.',
      PROBLEM_KINDS.map((kind) => [problems.filter((one) => one.kind === kind).length, { kind }]),
    ),
    gauge(
      'mascd_mzap_zones',
      'Scope zones that this node is in.',
      by('source', { learnt, bounded: zones.length - learnt }),
    ),
    gauge(
      'mascd_mzap_interface_up',
      'Whether MZAP runs on the interface.',
      interfaces.map(({ name, error }) => [Number(error === undefined), { interface: name }]),
    ),
    counter('mascd_mzap_received_total', 'Readable MZAP messages.', by('type', counters.received)),
    counter('mascd_mzap_sent_total', 'MZAP messages sent or relayed.', by('type', counters.sent)),
    counter(
      'mascd_mzap_ignored_total',
      'MZAP messages or their contents that were dropped or not stored.',
      by('reason', counters.ignored),
    ),
  ];
}
