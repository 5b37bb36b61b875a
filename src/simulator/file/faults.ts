import { type Report, under } from '../../config/yaml/read.js';
import { formatDuration } from '../../time/duration.js';
import type { Fault, LinkSpec } from '../scenario.js';
import type { Hierarchy } from './domains.js';
import { type FaultEntry, LIMITS, type ScenarioKeys } from './schema.js';

type Key = keyof FaultEntry;

/**
 * For each kind of fault, named by its key in the file: the other keys that it `needs`, and those that it also `takes`.
 */
const KINDS = {
  partition: { needs: ['for'], takes: ['with-children', 'silent'] },
  cut: { needs: ['for'], takes: ['silent'] },
  slow: { needs: ['for', 'delay'], takes: [] },
  crash: { needs: ['for'], takes: ['lose-disk'] },
  clock: { needs: ['step'], takes: [] },
  stop: { needs: ['for'], takes: [] },
  pause: { needs: ['for'], takes: [] },
  upgrade: { needs: [], takes: [] },
  remove: { needs: [], takes: [] },
  forget: { needs: [], takes: [] },
  reload: { needs: [], takes: ['timers', 'pools', 'demand', 'exclude', 'policy'] },
  renumber: { needs: ['id'], takes: [] },
  copy: { needs: ['as'], takes: [] },
  restore: { needs: ['backup'], takes: ['from'] },
} satisfies Partial<Record<Key, { needs: Key[]; takes: Key[] }>>;

type Kind = keyof typeof KINDS;

/**
 * Checks the `faults` of a scenario file and converts them for the simulation. Changes of settings and copies of nodes
 * are left out: `reloadsOf` and `copiesOf` convert those.
 */
export function faultsOf(
  keys: ScenarioKeys,
  hierarchy: Hierarchy,
  links: readonly LinkSpec[],
  report: Report,
): Fault[] {
  const faults: Fault[] = [];
  for (const [index, entry] of keys.faults.entries()) {
    const here = under(report, 'faults', index);
    if (entry.at >= keys.duration)
      here(['at'], `expected a time before the run ends at ${formatDuration(keys.duration)}`);
    const kind = kindOf(entry, here);
    if (entry.backup !== undefined && entry.backup >= entry.at)
      here(['backup'], 'expected a time before "at"');
    if (kind === 'forget') checkRemoved(entry, keys, hierarchy, under(here, kind));
    if (kind === 'restore') faults.push(...restores(entry, hierarchy, here));
    else if (kind && kind !== 'copy')
      faults.push(...toFaults(kind, entry, hierarchy, links, under(here, kind)));
    if (Math.max(faults.length, keys.faults.length) > LIMITS.faults) {
      report(['faults'], `expected at most ${LIMITS.faults}, counting a crash or step once for each node`);
      break;
    }
  }
  return faults;
}

function kindOf(entry: FaultEntry, report: Report): Kind | undefined {
  const [kind, second] = (Object.keys(KINDS) as Kind[]).filter((key) => entry[key]?.length);
  if (!kind || second) {
    report([], `expected exactly one of ${Object.keys(KINDS).join(', ')} in each fault`);
    return undefined;
  }
  const { needs, takes } = KINDS[kind];
  for (const key of needs) if (entry[key] === undefined) report([key], `expected beside "${kind}"`);
  for (const [key, value] of Object.entries(entry)) {
    if (value !== undefined && !['at', kind, ...needs, ...takes].includes(key))
      report([key], `not expected beside "${kind}"`);
  }
  return kind;
}

function checkRemoved(
  { at, forget = [] }: FaultEntry,
  keys: ScenarioKeys,
  hierarchy: Hierarchy,
  report: Report,
): void {
  // An unknown name is ignored here, because it is reported when its own fault is read.
  const nodesOf = (names: readonly string[] = []): string[] =>
    names.flatMap((name) => hierarchy.nodesOf(name, () => {}));
  const removed = new Set(keys.faults.flatMap((other) => (other.at <= at ? nodesOf(other.remove) : [])));
  const left = nodesOf(forget)
    .flatMap((node) => hierarchy.domainOf(node).nodes)
    .find((node) => !removed.has(node));
  if (left !== undefined)
    report([], `expected a domain that is gone, but no "remove" has taken ${left} away by then`);
}

function restores(
  { at, restore = [], backup = 0, from }: FaultEntry,
  hierarchy: Hierarchy,
  report: Report,
): Fault[] {
  const source = from === undefined ? undefined : hierarchy.oneNode([from], under(report, 'from'));
  const nodes = restore.flatMap((name, index) => hierarchy.nodesOf(name, under(report, 'restore', index)));
  if (source && nodes.some((node) => hierarchy.domainOf(node) !== hierarchy.domainOf(source)))
    report(['from'], "expected a node of the same domain, since a node refuses another domain's state");
  return nodes.map((node) => ({ kind: 'restore', at, node, from: source ?? node, takenAt: backup }));
}

function toFaults(
  kind: Kind,
  entry: FaultEntry,
  hierarchy: Hierarchy,
  all: readonly LinkSpec[],
  report: Report,
): Fault[] {
  const { at, for: duration = 0, silent = false, delay = 0, step = 0 } = entry;
  const groups = (entry[kind] ?? []).map((name, index) => hierarchy.nodesOf(name, under(report, index)));
  if (groups.some((group) => group.length === 0)) return [];
  const nodes = new Set(groups.flat());
  if (kind === 'reload' || kind === 'renumber') return [];
  if (kind === 'stop' || kind === 'remove')
    return [...nodes].map((node) => ({ kind: 'stop', at, node, duration: entry.for ?? Infinity }));
  if (kind === 'pause') return [...nodes].map((node) => ({ kind, at, node, duration }));
  if (kind === 'upgrade' || kind === 'forget') return [...nodes].map((node) => ({ kind, at, node }));
  if (kind === 'clock') return [...nodes].map((node) => ({ kind: 'clock-step', at, node, by: step }));
  if (kind === 'crash')
    return [...nodes].map((node) => ({ kind, at, duration, node, losesDisk: entry['lose-disk'] ?? false }));

  if (entry['with-children']) {
    for (const node of nodes)
      for (const child of hierarchy.domainOf(node).children) for (const each of child.nodes) nodes.add(each);
  }
  const groupOf = new Map(groups.flatMap((group) => group.map((node) => [node, group])));
  const isAround = kind === 'partition' || groups.length === 1;
  const links = all.filter(({ a, b }) =>
    isAround
      ? nodes.has(a) !== nodes.has(b)
      : nodes.has(a) && nodes.has(b) && groupOf.get(a) !== groupOf.get(b),
  );
  if (links.length === 0) report([], `no link joins these ${isAround ? 'to the rest' : 'to each other'}`);
  return [
    kind === 'slow'
      ? { kind: 'delay', at, duration, links, delay }
      : { kind: 'partition', at, duration, links, silent },
  ];
}
