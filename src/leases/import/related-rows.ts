import type { Address } from '../../address/address.js';
import type { Work } from '../../time/slices.js';
import type { Row } from './adoption.js';

/**
 * Divides an import's rows into sets of related rows, with a disjoint-set forest. Rows are related if they have the
 * same name or the same group, or are nameless rows of the same line.
 */
export class RelatedRows {
  private readonly parents: number[] = [];
  private readonly byName = new Map<string, number>();
  private readonly byGroup = new Map<Address, number>();

  static *of(rows: readonly Row[]): Work<RelatedRows> {
    const related = new RelatedRows();
    for (const [index, { name, address, line, file }] of rows.entries()) {
      const last = rows[index - 1];
      related.parents.push(index);
      related.link(related.byGroup, address, index);
      if (name !== undefined) related.link(related.byName, name, index);
      else if (last?.line === line && last.file === file && last.name === undefined)
        related.join(index - 1, index);
      yield;
    }
    return related;
  }

  /** Returns the number of a row's set, which is the same for all related rows. */
  ofRow(index: number): number {
    const { parents } = this;
    let at = index;
    while (parents[at] !== at) {
      parents[at] = parents[parents[at] as number] as number;
      at = parents[at] as number;
    }
    return at;
  }

  ofName(name: string): number | undefined {
    const index = this.byName.get(name);
    return index === undefined ? undefined : this.ofRow(index);
  }

  private link<Key>(firsts: Map<Key, number>, key: Key, index: number): void {
    const first = firsts.get(key);
    if (first === undefined) firsts.set(key, index);
    else this.join(first, index);
  }

  private join(earlier: number, later: number): void {
    this.parents[this.ofRow(later)] = this.ofRow(earlier);
  }
}
