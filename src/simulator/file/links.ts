import { type Report, under } from '../../config/yaml/read.js';
import { Role } from '../../masc/wire/claim.js';
import type { LinkSpec } from '../scenario.js';
import type { Domain, Hierarchy } from './domains.js';
import { LIMITS, type ScenarioKeys } from './schema.js';

/**
 * Returns what domain `a` is to domain `b`, or undefined if they are neither the same, parent and child, nor siblings.
 */
export function roleOf(a: Domain, b: Domain): Role | undefined {
  if (a === b) return Role.INTERNAL;
  if (a.parents.includes(b)) return Role.CHILD;
  if (b.parents.includes(a)) return Role.PARENT;
  const bothTop = a.parents.length === 0 && b.parents.length === 0;
  return bothTop || commonParents(a, b).length > 0 ? Role.SIBLING : undefined;
}

export function commonParents(a: Domain, b: Domain): Domain[] {
  return a.parents.filter((parent) => b.parents.includes(parent));
}

/** Returns the links that the file lists, and those that the hierarchy implies between domains with no listed link. */
export function linksOf(keys: ScenarioKeys, hierarchy: Hierarchy, report: Report): LinkSpec[] {
  const links = new Map<string, LinkSpec>();
  const listed = new Set<string>();
  const pair = (a: string, b: string): string => (a < b ? `${a}\n${b}` : `${b}\n${a}`);

  for (const [index, { between, delay = keys.delay }] of keys.links.entries()) {
    const here = under(report, 'links', index, 'between');
    if (between.length !== 2 || between[0] === between[1]) {
      here([], 'expected two names, as in [T1, T2]');
      continue;
    }
    const [from = [], to = []] = between.map((name, end) => hierarchy.nodesOf(name, under(here, end)));
    if (!from[0] || !to[0]) continue;
    const [one, other] = [hierarchy.domainOf(from[0]), hierarchy.domainOf(to[0])];
    if (roleOf(one, other) === undefined)
      here([], `expected parent and child, or siblings, but ${one.name} and ${other.name} are neither`);
    listed.add(pair(one.name, other.name));
    for (const [a, b] of matched(from, to)) {
      if (links.has(pair(a, b))) here([], `expected each link once, but ${a} and ${b} have one already`);
      if (a !== b) links.set(pair(a, b), { a, b, delay });
    }
  }

  for (const [one, other] of neighbours(hierarchy.domains, keys.mesh)) {
    if (links.size > LIMITS.links) break;
    if (listed.has(pair(one.name, other.name))) continue;
    for (const [a, b] of one === other ? allPairs(one.nodes) : matched(one.nodes, other.nodes))
      links.set(pair(a, b), { a, b, delay: keys.delay });
  }
  if (links.size > LIMITS.links) {
    const advice = keys.mesh === 'full' ? '; "mesh: sparse" needs fewer' : '';
    report(['domains'], `expected at most ${LIMITS.links} links in all${advice}`);
  }
  return [...links.values()];
}

function* neighbours(domains: readonly Domain[], mesh: ScenarioKeys['mesh']): Generator<[Domain, Domain]> {
  for (const domain of domains) {
    yield [domain, domain];
    for (const parent of domain.parents) yield [domain, parent];
  }
  const top = domains.filter(({ parents }) => parents.length === 0);
  if (mesh === 'full') yield* allPairs(top);
  if (mesh !== 'sparse') return;
  // A sparse mesh is a ring with chords. Each of n domains has four neighbours, and any two are at most about √n hops
  // apart.
  for (const [index, domain] of top.entries()) {
    for (const stride of [1, Math.round(Math.sqrt(top.length))])
      yield [domain, top[(index + stride) % top.length] as Domain];
  }
}

function* allPairs<T>(items: readonly T[]): Generator<[T, T]> {
  for (const [index, a] of items.entries()) for (const b of items.slice(index + 1)) yield [a, b];
}

/** Pairs the nodes of two domains, with the fewest links that give every node of both at least one. */
function matched(from: readonly string[], to: readonly string[]): [string, string][] {
  return Array.from({ length: Math.max(from.length, to.length) }, (_, index) => [
    from[index % from.length] as string,
    to[index % to.length] as string,
  ]);
}
