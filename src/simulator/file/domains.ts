import type { Identifier } from '../../address/identifier.js';
import { formatDomain } from '../../address/text.js';
import type { Path } from '../../config/yaml/document.js';
import { nearest } from '../../config/yaml/nearest.js';
import { type Report, under } from '../../config/yaml/read.js';
import { type DomainEntry, LIMITS } from './schema.js';

/** Domains without an `id` are numbered from here, which is the first private AS number. */
const FIRST_ID = 64512;

export interface Domain {
  readonly name: string;
  id: Identifier;
  /** The domain's level is 1 at the top, and otherwise one more than that of its lowest parent. */
  level: number;
  readonly nodes: readonly string[];
  readonly parents: Domain[];
  readonly children: Domain[];
  readonly entry: DomainEntry;
  /** Where the domain's entry stands in the file, for error messages. */
  readonly path: Path;
}

/**
 * The domains of a scenario file. An entry with a `count` stands for several domains, which are listed one by one here.
 * No two nodes or domains may share a name, except a domain and its only node.
 */
export class Hierarchy {
  readonly domains: Domain[] = [];
  private readonly owners = new Map<string, Domain>();
  private suggestions = 10;

  constructor(entries: readonly DomainEntry[], report: Report) {
    if (entries.length === 0) report(['domains'], 'expected at least one domain');
    if (nodesIn(entries) > LIMITS.nodes) {
      report(['domains'], `expected at most ${LIMITS.nodes} nodes in all, got ${nodesIn(entries)}`);
      return;
    }
    this.expand(entries, ['domains'], undefined, false, report);
    for (const domain of this.domains) this.adopt(domain, under(report, ...domain.path, 'parents'));
    this.number(report);
    this.rank(report);
  }

  /** Returns the domain with this name, or the domain of the node with this name. An unknown name is reported. */
  find(name: string, report: Report): Domain | undefined {
    const domain = this.owners.get(name);
    if (domain) return domain;
    // Only the first few errors suggest a similar name, since the search is slow among thousands of names.
    const meant = this.suggestions-- > 0 ? nearest(name, [...this.owners.keys()].slice(0, 1000)) : undefined;
    report([], `no domain or node is named "${name}"${meant ? `; did you mean "${meant}"?` : ''}`);
    return undefined;
  }

  /** Returns the nodes that a name stands for: one node, or all the nodes of a domain. */
  nodesOf(name: string, report: Report): readonly string[] {
    const domain = this.find(name, report);
    return !domain ? [] : domain.name === name ? domain.nodes : [name];
  }

  /**
   * Registers the name of a node that a `copy` fault adds to `domain`. The copy is not added to the domain's `nodes`,
   * so a fault that names the domain spares it. Returns false if the name is taken.
   */
  addCopy(name: string, domain: Domain): boolean {
    if (this.owners.has(name)) return false;
    this.owners.set(name, domain);
    return true;
  }

  /** Returns the one node that `names` stand for, and reports an error if they stand for more. */
  oneNode(names: readonly string[], report: Report): string | undefined {
    const nodes = names.flatMap((name) => this.nodesOf(name, report));
    if (nodes.length > 1) report([], `expected one node, such as ${nodes[0]}`);
    return nodes.length === 1 ? nodes[0] : undefined;
  }

  domainOf(node: string): Domain {
    return this.owners.get(node) as Domain;
  }

  private expand(
    entries: readonly DomainEntry[],
    base: Path,
    parent: Domain | undefined,
    isGenerated: boolean,
    report: Report,
  ): void {
    for (const [index, entry] of entries.entries()) {
      const path = [...base, index];
      const isCounted = entry.count !== undefined;
      if (entry.id !== undefined && (isCounted || isGenerated))
        report([...path, 'id'], 'expected only for a single domain; generated ones are numbered for you');
      for (let number = 1; number <= (entry.count ?? 1); number++) {
        const name = `${isGenerated ? `${parent?.name}.` : ''}${entry.name}${isCounted ? number : ''}`;
        const nodes =
          entry.nodes === 1
            ? [name]
            : Array.from({ length: entry.nodes }, (_, n) => name + (n + 10).toString(36));
        const parents = parent ? [parent] : [];
        const domain: Domain = { name, id: 0, level: 0, nodes, parents, children: [], entry, path };
        for (const each of new Set([name, ...nodes])) {
          if (this.owners.has(each))
            report([...path, 'name'], `expected each name once, but "${each}" is taken`);
          else this.owners.set(each, domain);
        }
        parent?.children.push(domain);
        this.domains.push(domain);
        this.expand(entry.children, [...path, 'children'], domain, isGenerated || isCounted, report);
      }
    }
  }

  private adopt(domain: Domain, report: Report): void {
    if (domain.entry.parents.length > LIMITS.parents) {
      report([], `expected at most ${LIMITS.parents} parents`);
      return;
    }
    for (const [index, name] of domain.entry.parents.entries()) {
      const parent = this.find(name, under(report, index));
      if (!parent || domain.parents.includes(parent)) continue;
      if (parent.name !== name)
        report([index], `expected a domain, but "${name}" is a node of ${parent.name}`);
      domain.parents.push(parent);
      parent.children.push(domain);
    }
  }

  private number(report: Report): void {
    const taken = new Set<Identifier>();
    for (const { entry, path } of this.domains) {
      if (entry.id === undefined) continue;
      if (taken.has(entry.id))
        report([...path, 'id'], `expected each id once, but ${formatDomain(entry.id)} is taken`);
      taken.add(entry.id);
    }
    let next = FIRST_ID;
    for (const domain of this.domains) {
      while (taken.has(next)) next++;
      domain.id = domain.entry.id ?? next++;
    }
  }

  private rank(report: Report): void {
    const ranked = this.domains.filter(({ parents }) => parents.length === 0);
    const seen = new Set(ranked);
    for (const domain of ranked) {
      domain.level = 1 + Math.max(0, ...domain.parents.map(({ level }) => level));
      for (const child of domain.children) {
        if (seen.has(child) || child.parents.some(({ level }) => level === 0)) continue;
        seen.add(child);
        ranked.push(child);
      }
    }
    const stuck = this.domains.find(({ level, entry }) => level === 0 && entry.parents.length > 0);
    if (stuck)
      report([...stuck.path, 'parents'], `expected a hierarchy, but there is a loop above ${stuck.name}`);
  }
}

function nodesIn(entries: readonly DomainEntry[]): number {
  return entries.reduce(
    (sum, { count = 1, nodes, children }) => sum + count * (nodes + nodesIn(children)),
    0,
  );
}
