import { type Report, under } from '../../config/yaml/read.js';
import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import type { LinkSpec } from '../scenario.js';
import type { Hierarchy } from './domains.js';
import { roleOf } from './links.js';
import { LIMITS, type ScenarioKeys } from './schema.js';

/** A second machine that runs the same config, and so has the same IDs, as the node `original`. */
export interface Copy {
  readonly name: string;
  readonly original: string;
  readonly at: Seconds;
  /** The copy's links, which go to the parents and siblings that the original is linked to. */
  readonly links: readonly LinkSpec[];
}

/**
 * Returns the copies that a file's `copy` faults make. Their names are added to the hierarchy, so that other faults can
 * name them.
 */
export function copiesOf(
  keys: ScenarioKeys,
  hierarchy: Hierarchy,
  all: readonly LinkSpec[],
  report: Report,
): Copy[] {
  let room = LIMITS.links - all.length;
  return keys.faults.flatMap(({ at, copy, as: name }, index) => {
    const here = under(report, 'faults', index);
    const original = copy && hierarchy.oneNode(copy, under(here, 'copy'));
    if (!original || name === undefined || room < 0) return [];
    const domain = hierarchy.domainOf(original);
    if (!hierarchy.addCopy(name, domain)) here(['as'], `expected a new name, but "${name}" is taken`);
    const links = all.flatMap(({ a, b, delay }) => {
      if (a !== original && b !== original) return [];
      const peer = a === original ? b : a;
      const role = roleOf(domain, hierarchy.domainOf(peer));
      return role === Role.CHILD || role === Role.SIBLING ? { a: name, b: peer, delay } : [];
    });
    if (links.length === 0)
      here(['copy'], 'expected a node of "domains" that is linked to a parent or a sibling');
    room -= links.length;
    if (room < 0) here(['copy'], `expected at most ${LIMITS.links} links in all`);
    return { name, original, at, links };
  });
}
